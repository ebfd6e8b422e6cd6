# numba's cache holds for one kind of processor, and an image is built on one machine and run on
# another. So compile for the AVX2 level that cloud machines share, where this one has it.
if grep -qw avx2 /proc/cpuinfo 2>/dev/null; then
  export NUMBA_CPU_NAME=x86-64-v3 NUMBA_CPU_FEATURES=""
fi
