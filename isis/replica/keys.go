package replica

// Key names a condition that guarded operations wait for, as a path such as {"funds", "alice", "30"}. Keys only spare
// the replica from trying guards that cannot hold. They are neither sent nor stored, and correct ones do not change
// the order of operations. Wrong ones leave operations waiting, and can make replicas differ.
type Key = []string

// WaitsFor declares what a guarded operation waits for, and returns it. Call it where the operation is defined.
//
// The guard must hold exactly when one of the keys' conditions does, and a key must stand for the same condition in
// every operation of the Type. An operation with no keys is tried after every change.
func (o Op[S, A, R]) WaitsFor(keys func(c Call, arg A) []Key) Op[S, A, R] {
	o.definition.waitsFor = keys
	return o
}

// Wakes declares which conditions an operation may have made true, and returns it. Call it where the operation is
// defined. keys is called just after the operation, even one that returned an error, if any other is waiting.
//
// A key wakes the keys of [Op.WaitsFor] that agree with it in every part that both have, so {"funds", "alice"} wakes
// {"funds", "alice", "30"}. In those, an empty part agrees with any. An operation without Wakes wakes every key, as
// does [Type.OnChange].
func (o Op[S, A, R]) Wakes(keys func(arg A, result R) []Key) Op[S, A, R] {
	o.definition.wakes = keys
	return o
}
