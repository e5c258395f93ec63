// Package compat holds this tree to the promises of docs/upgrading.md.
//
// Plain go test opens the data in testdata, which the release wrote. With the tag "faults" the tests also build the
// commit that release.txt names, and run its programs beside this tree's. That needs the git history, root, iproute2,
// nftables and python3:
//
//	go test -tags faults ./tests/compat
package compat
