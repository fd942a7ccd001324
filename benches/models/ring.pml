/* The states of ring.pi: each identifier is at some node, or gone. */
#define ID(place) (N - 1 - (place))
byte leaders;

active [N] proctype Identifier() {
  byte at = (_pid + 1) % N;
  do
  :: d_step { ID(_pid) > ID(at) -> at = (at + 1) % N }
  :: d_step { ID(_pid) < ID(at) -> at = 0 }; break
  :: d_step { ID(_pid) == ID(at) -> at = 0; leaders++; assert(leaders == 1) }; break
  od;
  /* A process that ended would take one more step. */
  false
}
