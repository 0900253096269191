"""The benchmarks behind `oaadmm bench`. Each has `run(out, quick)`, which writes results.json, a table and plots."""
