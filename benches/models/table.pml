/* N diners, of whom the first is left-handed. */
chan take[N] = [0] of { bit };
chan put[N] = [0] of { bit };
#define FIRST (_pid == N -> 1 : _pid - N)
#define SECOND (_pid == N -> 0 : (_pid + 1) % N)

active [N] proctype Fork() { do :: take[_pid]?0; put[_pid]?0 od }
active [N] proctype Phil() { do :: take[FIRST]!0; take[SECOND]!0; put[FIRST]!0; put[SECOND]!0 od }
