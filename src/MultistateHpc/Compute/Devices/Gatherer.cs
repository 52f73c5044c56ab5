namespace MultistateHpc.Compute.Devices;

/// <summary>
/// Gathers the calls of many threads so that they share launches. The thread that begins a batch waits until every
/// member has a call in it, and then runs it for all. A member may be busy elsewhere, or be waiting for a lock that
/// a caller holds, so a batch also goes when no call has come for a while.
/// </summary>
/// <param name="run">Runs a batch. It is never called twice at once, and what it throws reaches every caller.</param>
/// <param name="patience">How long to wait for one more call.</param>
internal sealed class Gatherer<TCall>(Action<IReadOnlyList<TCall>> run, TimeSpan patience)
{
    private readonly object gate = new();
    private readonly Lock running = new();
    private Batch open = new();
    private int members;

    public IDisposable Join()
    {
        lock (gate)
        {
            members++;
        }

        return new Membership(this);
    }

    /// <summary>Returns when the call has been run.</summary>
    public void Submit(TCall call)
    {
        Batch batch;
        bool first;
        lock (gate)
        {
            batch = open;
            batch.Calls.Add(call);
            first = batch.Calls.Count == 1;
            WakeIfFull();
        }

        if (first)
        {
            Lead(batch);
        }

        batch.AwaitEnd();
    }

    private void WakeIfFull()
    {
        if (open.Calls.Count >= members)
        {
            Monitor.Pulse(gate);
        }
    }

    private void Lead(Batch batch)
    {
        lock (gate)
        {
            for (int seen = 0; batch.Calls.Count > seen && batch.Calls.Count < members;)
            {
                seen = batch.Calls.Count;
                Monitor.Wait(gate, patience);
            }
        }

        // The batch stays open while the device is busy with the one before.
        lock (running)
        {
            lock (gate)
            {
                open = new();
            }

            batch.Run(run);
        }
    }

    private void Leave()
    {
        lock (gate)
        {
            members--;
            WakeIfFull();
        }
    }

    private sealed class Membership(Gatherer<TCall> owner) : IDisposable
    {
        public void Dispose() => owner.Leave();
    }

    private sealed class Batch
    {
        private bool ended;
        private Exception? failure;

        public List<TCall> Calls { get; } = [];

        public void Run(Action<IReadOnlyList<TCall>> run)
        {
            try
            {
                run(Calls);
            }
            catch (Exception error)
            {
                failure = error;
            }

            lock (Calls)
            {
                ended = true;
                Monitor.PulseAll(Calls);
            }
        }

        public void AwaitEnd()
        {
            lock (Calls)
            {
                while (!ended)
                {
                    Monitor.Wait(Calls);
                }
            }

            if (failure is not null)
            {
                throw new BackendException(failure.Message, failure);
            }
        }
    }
}
