"""The benchmarks behind `oaadmm bench`. Each has `run(quick)`, which returns a harness.Result."""
