using MultistateHpc.Compute.Devices.Groups;

namespace MultistateHpc.Compute.Devices;

/// <summary>
/// Runs problems that each have a work-group. A batch is one upload of inputs, as many launches as could be needed, and
/// one download of outputs. A launch finds most groups finished, which costs less than asking would.
/// </summary>
internal sealed partial class Launcher
{
    /// <summary>Fills in the outputs of all the problems. False if the device has no room even for one.</summary>
    public bool Run(GroupJob job, ReadOnlySpan<double> inputs, Span<double> outputs, CancellationToken cancellation)
    {
        lock (device)
        {
            ResidentJob resident = job.On(Store);
            while (!outputs.IsEmpty)
            {
                long each = 1L + job.Inputs + job.Outputs + job.Memory;
                long room = (capacity - HeaderLength(job) - shape.GroupSize) / each;
                int count = (int)Math.Min(Math.Min(outputs.Length / job.Outputs, job.Batch(shape)), room);
                if (count <= 0 || resident.Size > capacity)
                {
                    return false;
                }

                try
                {
                    Launch(job, inputs[..(count * job.Inputs)], outputs[..(count * job.Outputs)], cancellation);
                    inputs = inputs[(count * job.Inputs)..];
                    outputs = outputs[(count * job.Outputs)..];
                }
                catch (DeviceFullException)
                {
                    Release();
                    capacity /= 2;
                }
            }

            return true;
        }
    }

    /// <summary>Whether the device still answers. After a kernel's fault, every call gives that error.</summary>
    public bool IsSound()
    {
        lock (device)
        {
            try
            {
                device.Finish();
                return true;
            }
            catch (BackendException)
            {
                return false;
            }
        }
    }

    private static int HeaderLength(GroupJob job) => (int)GroupField.Count + job.Stages.Count;

    private void Launch(GroupJob job, ReadOnlySpan<double> inputs, Span<double> outputs, CancellationToken cancellation)
    {
        DeviceProgram[] kernels =
            [.. job.Stages.Select(stage => Program(GroupCode.Entry(stage.Kernel), shape.GroupSize))];
        (ResidentJob resident, int groups) = (job.On(Store), outputs.Length / job.Outputs);
        IDeviceBuffer store = Store.Hold([resident], capacity);
        int outputStart = HeaderLength(job) + groups + inputs.Length;
        int memoryStart = (outputStart + outputs.Length + shape.GroupSize - 1) / shape.GroupSize * shape.GroupSize;
        double allowance = GroupJob.LaunchOperations / ((groups + shape.Units - 1) / shape.Units);
        IDeviceBuffer buffer = Reserve(memoryStart + (groups * job.Memory));

        Span<double> request = Stage(outputStart);
        double[] header =
        [
            resident.Start, resident.Start + resident.ProgramSize, job.Inputs, job.Outputs, HeaderLength(job),
            outputStart, memoryStart, job.Memory, allowance, .. job.Stages.Select(stage => stage.Limit),
        ];
        header.CopyTo(request);
        for (int group = 0, at = header.Length; group < groups; group++, at += 1 + job.Inputs)
        {
            request[at] = 1;
            inputs.Slice(group * job.Inputs, job.Inputs).CopyTo(request[(at + 1)..]);
        }

        buffer.Write(0, request);
        TimeSpan began = Environment.CpuUsage.TotalTime;
        foreach ((GroupStage stage, DeviceProgram kernel) in job.Stages.Zip(kernels))
        {
            for (double spent = 0; spent < stage.Limit; spent += allowance)
            {
                cancellation.ThrowIfCancellationRequested();
                kernel.Start(groups * shape.GroupSize, store, buffer);
                device.Finish();
                Traffic.Launches++;
            }
        }

        buffer.Read(outputStart, outputs);
        Traffic.DeviceTime += Environment.CpuUsage.TotalTime - began;
        Traffic.Calls += groups;
        Traffic.Copies += 2;
        Traffic.CallBytes += sizeof(double) * ((long)request.Length + outputs.Length);
    }
}
