"""Running methods, and users' scenes and metrics, in a process that may crash or be killed.

A sandbox is a child process, usually of a Dask worker. A hard time limit needs one, since nothing
else can stop a loop in C code. It guards against accidents, not against malice.

    process        the parent's handle on the child; read this first
    child          the program that the child runs
    messages       the requests and replies that pass along their socket
    shared_memory  the covariances and the answers, which pass through memory
    designs        the parent's side of running a method or a metric, and dealing with its faults
    scenes         the same for a scene function

The parent may kill the child at any moment, since each answer is in shared memory as soon as it is
made. It sends SIGKILL to the child's whole process group, which ends Octave and any other program
that the code has started. `sparsebeam.processes` does the same if the parent dies.

Each task slot (thread) of a worker has sandboxes of its own, so nothing here needs a lock.
"""
