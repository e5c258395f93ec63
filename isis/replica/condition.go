package replica

// Condition names something that guarded operations wait for, as a path such as {"funds", "alice", "30"}. The names
// only spare the replica from trying guards that cannot hold. They are neither sent nor stored, and correct ones do not
// change the order of operations. Wrong ones leave operations waiting, and can make replicas differ.
type Condition = []string

// WaitsFor declares what a guarded operation waits for, and returns it. Call it where the operation is defined.
//
// The guard must hold exactly when one of the conditions does, and a name must stand for the same condition in every
// operation of the Type. An operation that names none is tried after every change. For this purpose a guard that would
// panic holds.
func (o Op[S, A, R]) WaitsFor(conditions func(c Call, arg A) []Condition) Op[S, A, R] {
	o.definition.waitsFor = conditions
	return o
}

// Wakes declares which conditions an operation may have made true, and returns it. Call it where the operation is
// defined. conditions is called just after the operation, even one that returned an error, if any other is waiting.
//
// A condition wakes those of [Op.WaitsFor] that agree with it in every part that both have, so {"funds", "alice"} wakes
// {"funds", "alice", "30"}. In those, an empty part agrees with any. An operation without Wakes wakes them all, as does
// [Type.OnChange].
func (o Op[S, A, R]) Wakes(conditions func(arg A, result R) []Condition) Op[S, A, R] {
	o.definition.wakes = conditions
	return o
}
