#if defined(__x86_64__) && defined(__GNUC__)
#define WIDTH 4
#define TARGET __attribute__((target("avx2,fma")))
#define KERNELS avx2_kernels
#include "all.h"
#endif
