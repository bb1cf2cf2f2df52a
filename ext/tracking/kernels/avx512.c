#if defined(__x86_64__) && defined(__GNUC__)
#define WIDTH 8
#define TARGET __attribute__((target("avx512f,avx512dq,fma")))
#define KERNELS avx512_kernels
#include "all.h"
#endif
