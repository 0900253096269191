// A library of its own, so that it can be asked before the solver is loaded.
#include "blasfeo_target.h"

#define HAS __builtin_cpu_supports

// What BLASFEO was built for, if this CPU lacks some of it.
const char* lacking_instructions(void) {
#if defined(TARGET_X64_INTEL_SKYLAKE_X)
  if (!(HAS("avx512f") && HAS("avx512vl") && HAS("fma"))) return "AVX-512 and FMA";
#elif defined(TARGET_X64_INTEL_HASWELL)
  if (!(HAS("avx2") && HAS("fma"))) return "AVX2 and FMA";
#elif defined(TARGET_X64_AMD_BULLDOZER)
  if (!(HAS("avx") && HAS("fma"))) return "AVX and FMA";
#elif defined(TARGET_X64_INTEL_SANDY_BRIDGE)
  if (!HAS("avx")) return "AVX";
#endif
  return "";
}
