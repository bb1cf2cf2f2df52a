#define WIDTH 2
#define KERNELS baseline_kernels
#include "all.h"

extern const kernel_set avx2_kernels, avx512_kernels;

const kernel_set *kernels_for(int level)
{
#if HAVE_X86
    __builtin_cpu_init();
    if (level == 1 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return &avx2_kernels;
    if (level == 2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
        return &avx512_kernels;
#endif
    return level == 0 ? &baseline_kernels : NULL;
}
