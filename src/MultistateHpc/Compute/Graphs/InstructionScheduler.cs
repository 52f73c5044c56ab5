namespace MultistateHpc.Compute.Graphs;

/// <summary>
/// Puts in order the nodes that some assignments need: depth first, which keeps few values alive at a time. A product
/// that only one sum uses is fused with it, and x + (a b + c d) becomes two such steps, (x + a b) + c d.
/// </summary>
/// <param name="assignments">The node that is assigned to each place, by the node that loads the place.</param>
internal sealed class InstructionScheduler(Dictionary<int, int> assignments)
{
    private readonly ExpressionGraph graph = ExpressionGraph.Current;
    private readonly Dictionary<int, int> uses = [];
    private readonly Dictionary<int, int> positions = [];
    private readonly List<Instruction> order = [];

    public Instruction[] Schedule()
    {
        foreach (int value in assignments.Values)
        {
            CountUses(value);
        }

        List<int> values = [];
        foreach (int value in assignments.Values)
        {
            // A slot's old value is copied before it is moved to another, since it may be overwritten first.
            int position = Place(value);
            values.Add(assignments.ContainsKey(value) ? Append(new(Operation.Copy, position)) : position);
        }

        return WithStores(values);
    }

    private void CountUses(int id)
    {
        uses[id] = uses.GetValueOrDefault(id) + 1;
        for (int k = 0; k < graph[id].Arity && uses[id] == 1; k++)
        {
            CountUses(graph[id][k]);
        }
    }

    private int Place(int id) =>
        positions.TryGetValue(id, out int position) ? position : positions[id] = Write(graph[id]);

    private int Append(Instruction instruction)
    {
        order.Add(instruction);
        return order.Count - 1;
    }

    private int Write(Instruction node) => node.Operation switch
    {
        Operation.Add when IsFusable(node.B) => AddProducts(Place(node.A), node.B, subtracts: false),
        Operation.Add when IsFusable(node.A) => AddProducts(Place(node.B), node.A, subtracts: false),
        Operation.Subtract when IsFusable(node.B) => AddProducts(Place(node.A), node.B, subtracts: true),
        Operation.Subtract when IsFusable(node.A) && graph[node.A] is (Operation.Multiply, int a, int b, _, _) =>
            Append(new Instruction(Operation.MultiplySubtract, a, b, node.B).With(Place)),
        _ => Append(node.With(Place)),
    };

    /// <summary>Whether a node is a product, or a sum of products, and no part of it has another use.</summary>
    private bool IsFusable(int id) => uses[id] == 1 && graph[id].Operation switch
    {
        Operation.Multiply => true,
        Operation.Add or Operation.Subtract => IsFusable(graph[id].B) && IsFusable(graph[id].A),
        _ => false,
    };

    /// <summary>Adds the products of a fusable node one by one to the value at a position.</summary>
    private int AddProducts(int sum, int id, bool subtracts)
    {
        (Operation operation, int a, int b, _, _) = graph[id];
        return operation == Operation.Multiply
            ? Append(new(subtracts ? Operation.SubtractProduct : Operation.MultiplyAdd, Place(a), Place(b), sum))
            : AddProducts(AddProducts(sum, a, subtracts), b, subtracts ^ (operation == Operation.Subtract));
    }

    /// <summary>Puts each store as early as it may go, and numbers the instructions anew.</summary>
    private Instruction[] WithStores(List<int> values)
    {
        int[] lastUses = new int[order.Count];
        for (int i = 0; i < order.Count; i++)
        {
            for (int k = 0; k < order[i].Arity; k++)
            {
                lastUses[order[i][k]] = i;
            }
        }

        var after = new List<Instruction>?[order.Count];
        int next = 0;
        foreach (int place in assignments.Keys)
        {
            int value = values[next++];
            int earliest = Math.Max(value, positions.TryGetValue(place, out int load) ? lastUses[load] : 0);
            (after[earliest] ??= []).Add(new(Operation.Store, value, graph[place].A, graph[place].B));
        }

        List<Instruction> all = [];
        int[] numbers = new int[order.Count];
        Func<int, int> renumber = old => numbers[old];
        for (int i = 0; i < order.Count; i++)
        {
            numbers[i] = all.Count;
            all.Add(order[i].With(renumber));
            after[i]?.ForEach(store => all.Add(store.With(renumber)));
        }

        return all.ToArray();
    }
}
