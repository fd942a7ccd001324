/* The election as Spin reduces it best: each link is a queue with one reader and one writer. */
#define ID (N - 1 - _pid)
chan link[N] = [N] of { byte };
byte leaders;

active [N] proctype Node() {
  chan left = link[_pid], right = link[(_pid + 1) % N];
  xr left;
  xs right;
  byte other;
  right!ID;
  do
  :: left?other ->
     if
     :: other > ID -> right!other
     :: other == ID -> leaders++; assert(leaders == 1)
     :: else
     fi
  od
}
