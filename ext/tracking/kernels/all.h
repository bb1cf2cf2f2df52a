/* Every kernel, for vectors of WIDTH doubles. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api.h"
#include "vector.h"
#include "elementary.h"
#include "polynomial.h"
#include "program.h"
#include "force.h"
#include "coupled.h"
#include "particles.h"

const kernel_set KERNELS = {advance, evaluate, evaluate_coupled};
