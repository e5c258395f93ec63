module github.com/isis-go/toolkit/tests/bench

go 1.26.0

require (
	github.com/isis-go/toolkit v0.0.0
	github.com/isis-go/toolkit/tests/bench/workload v0.0.0
	go.etcd.io/raft/v3 v3.7.0
	google.golang.org/protobuf v1.36.12
)

require (
	go.uber.org/multierr v1.10.0 // indirect
	go.uber.org/zap v1.28.0 // indirect
)

replace (
	github.com/isis-go/toolkit => ../..
	github.com/isis-go/toolkit/tests/bench/workload => ./workload
)
