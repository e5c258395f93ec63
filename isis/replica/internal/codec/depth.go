package codec

const (
	// maxDepth bounds the nesting of arrays and maps, and with it the stack that hostile input can claim.
	maxDepth = 1 << 20
	// maxAnyDepth is lower, since any type with an interface in it lets one byte of input claim a level.
	maxAnyDepth = 10_000
	// releaseDepth is the release's bound, less some room for tags, which it counts too.
	releaseDepth = 1<<16 - 16
	// levelsPerStack keeps each stack far from the size at which the runtime ends the process.
	levelsPerStack = 1 << 12
)

// onNewStack continues a walk in another goroutine, and waits for it. The walker goes there as a copy, so that walks
// that never come here can keep theirs off the heap. The callers are not inlined, or every level's frame
// would have room for that copy.
func onNewStack[W any](walker W, walk func(*W) error) (W, error) {
	var err error
	done := make(chan any)
	go func() {
		defer func() { done <- recover() }()
		err = walk(&walker)
	}()
	if panicked := <-done; panicked != nil {
		panic(panicked)
	}
	return walker, err
}

// A place is a value that is being encoded.
type place struct {
	n *node
	p addr
}

// A trail has the places, of types that can contain themselves, that enclose the one being encoded.
type trail []place

// revisits tells whether the walk is in a cycle. It compares with one earlier place only, which moves each time the
// trail doubles, and so notices within three turns of the cycle.
func (t trail) revisits(here place) bool {
	i := len(t)
	for i&(i-1) != 0 {
		i &= i - 1
	}
	return i > 0 && t[i-1] == here
}
