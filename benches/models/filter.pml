/* The states of filter.pi. */
byte level[N], victim[N], inside, count;
mtype = { raise, yield, peek, check, critical, leave };
#define AFTER(k) ((k) + 1 == _pid -> (k) + 2 : (k) + 1)

inline climb() {
  mine++;
  other = 0;
  if
  :: mine == N -> inside++; assert(inside == 1); next = critical
  :: else -> next = raise
  fi
}

active [N] proctype Thread() {
  byte mine = 1, other;
  mtype next = raise;
  do
  :: d_step { next == raise -> level[_pid] = mine; next = yield }
  :: d_step { next == yield -> victim[mine] = _pid; other = AFTER(-1); next = peek }
  :: d_step { next == peek ->
       if
       :: level[other] >= mine -> next = check
       :: else -> other = AFTER(other); if :: other == N -> climb() :: else fi
       fi }
  :: d_step { next == check -> if :: victim[mine] == _pid -> next = peek :: else -> climb() fi }
  :: d_step { next == critical -> count = (count + 1) % 4; inside--; next = leave }
  :: d_step { next == leave -> level[_pid] = 0; mine = 1; next = raise }
  od
}
