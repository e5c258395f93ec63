// Package audit lets the tools on a test's sites check themselves when the test ends. Package isistest gives its sites
// an Auditor, and isis.Host.Run passes that on in its context.
package audit

import (
	"context"
	"sync"
)

// Stage is when a check runs.
type Stage int

// The stages, in order.
const (
	Running Stage = iota // the sites still are
	Stopped
	stages
)

// maxFindings is enough to tell what is wrong.
const maxFindings = 8

// Auditor gathers one cluster's checks and what they find. It is safe for concurrent use.
type Auditor struct {
	mu       sync.Mutex
	checks   [stages][]func()
	findings []error
}

type key struct{}

// With returns ctx if a is nil.
func With(ctx context.Context, a *Auditor) context.Context {
	if a == nil {
		return ctx
	}
	return context.WithValue(ctx, key{}, a)
}

// From returns nil outside a test.
func From(ctx context.Context) *Auditor {
	a, _ := ctx.Value(key{}).(*Auditor)
	return a
}

// At adds a check.
func (a *Auditor) At(s Stage, check func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.checks[s] = append(a.checks[s], check)
}

// Report adds a finding, unless it has that one.
func (a *Auditor) Report(finding error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, f := range a.findings {
		if f.Error() == finding.Error() {
			return
		}
	}
	if len(a.findings) < maxFindings {
		a.findings = append(a.findings, finding)
	}
}

// Run makes the checks of a stage, once each, and takes all the findings so far.
func (a *Auditor) Run(s Stage) (findings []error) {
	a.mu.Lock()
	checks := a.checks[s]
	a.checks[s] = nil
	a.mu.Unlock()
	for _, check := range checks {
		check()
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	findings, a.findings = a.findings, nil
	return findings
}
