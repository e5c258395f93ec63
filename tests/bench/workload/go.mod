module github.com/isis-go/toolkit/tests/bench/workload

go 1.26.0
