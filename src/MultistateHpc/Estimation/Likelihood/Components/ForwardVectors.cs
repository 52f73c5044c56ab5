using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Likelihood;

namespace MultistateHpc.Estimation.Likelihood.Components;

/// <summary>
/// The forward algorithm's vector at each step of terms that have one path, scaled to add up to 1. A block's slots are
/// its terms' logs, and then the kernel's Path region.
/// </summary>
internal sealed class ForwardVectors
{
    private readonly KernelProgram program;
    private readonly double[] outputs;
    private readonly int[] itemOf;
    private readonly int states, slots;

    public ForwardVectors(PackedTerms packed, double[] outputs)
    {
        (program, this.outputs) = (packed.Program, outputs);
        (states, slots, itemOf) = (program[LikelihoodHeader.States], Slots(packed), new int[packed.Terms.Length]);
        foreach ((int item, int term) in packed.Terms.Index().Where(pair => pair.Item >= 0))
        {
            itemOf[term] = item;
        }

        for (int item = 0; item < itemOf.Length; item++)
        {
            outputs[Place(item, 0) - Block.Size] = 0;
            for (int step = StepsOf(program, item / Block.Size); step >= 0; step--)
            {
                Normalise(outputs.AsSpan(Place(item, step)));
            }
        }
    }

    /// <summary>The slots that each block needs.</summary>
    public static int Slots(PackedTerms packed) => 1 + ((packed.Program[LikelihoodHeader.States] + 1)
        * (1 + Enumerable.Range(0, packed.WeightFields.Length).Max(block => StepsOf(packed.Program, block))));

    /// <summary>Adds a multiple of a term's vector, some steps before its end, to one in the model's order.</summary>
    public void AddTo(double[] sums, double multiple, int term, int stepsBefore)
    {
        int place = Place(itemOf[term], StepsOf(program, itemOf[term] / Block.Size) - stepsBefore);
        for (int s = 0; s < states; s++)
        {
            if (program.States.Order[s] is >= 0 and int state)
            {
                sums[state] += multiple * outputs[place + (s * Block.Size)];
            }
        }
    }

    /// <summary>Whether every entry is within a tolerance of that by another rule.</summary>
    public bool AgreesWith(ForwardVectors other, double tolerance) => !Differing(other, tolerance).Any();

    /// <summary>Makes NaN of the entries that are not.</summary>
    public void Doubt(ForwardVectors other, double tolerance) =>
        Differing(other, tolerance).ToList().ForEach(place => outputs[place] = double.NaN);

    private static int StepsOf(KernelProgram program, int block) =>
        program[program[program[LikelihoodHeader.BlockTable] + block] + BlockEntry.Length];

    private IEnumerable<int> Differing(ForwardVectors other, double tolerance)
    {
        for (int place = 0; place < outputs.Length; place++)
        {
            if (!(Math.Abs(outputs[place] - other.outputs[place]) <= tolerance))
            {
                yield return place;
            }
        }
    }

    private int Place(int item, int step) =>
        (((item / Block.Size * slots) + 1 + (step * (states + 1))) * Block.Size) + (item % Block.Size);

    private void Normalise(Span<double> vector)
    {
        double total = 0;
        for (int s = 0; s < states; s++)
        {
            total += vector[s * Block.Size];
        }

        for (int s = 0; s < states; s++)
        {
            vector[s * Block.Size] /= total;
        }

        // The slot after it held the factor that the kernel scaled it by.
        vector[states * Block.Size] = 0;
    }
}
