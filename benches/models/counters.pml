/* The twin of counters.pi. */
active proctype Count() {
    byte a, b, c, d;
    do
    :: d_step { a < N - 1 -> a++ }
    :: d_step { b < N - 1 -> b++ }
    :: d_step { c < N - 1 -> c++ }
    :: d_step { d < N - 1 -> d++ }
    od
}
