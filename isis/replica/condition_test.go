package replica

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/record"
)

// vault has some accounts, and a record of each payment that it ran.
type vault struct {
	Funds [3]int
	Ran   [][2]int // the payment's number, and its Call.Index
}

// payment waits until From has the amount, takes it, and credits To.
type payment struct{ Number, From, Amount, To, Credit int }

func (v *vault) covers(_ Call, p payment) bool { return v.Funds[p.From] >= p.Amount }

func (v *vault) pay(c Call, p payment) (struct{}, error) {
	v.Funds[p.From] -= p.Amount
	v.Funds[p.To] += p.Credit
	v.Ran = append(v.Ran, [2]int{p.Number, int(c.Index)})
	return struct{}{}, nil
}

// paymentOps are one operation with each choice of declarations.
var paymentOps = []string{"both", "waits", "wakes", "neither"}

func vaultType(tries *int) *Type[vault] {
	t := &Type[vault]{OnChange: func(v *vault, _ Change) { v.Funds[0] += 2 }}
	awaited := func(_ Call, p payment) []Condition {
		return []Condition{{strconv.Itoa(p.From), strconv.Itoa(p.Amount)}}
	}
	woken := func(p payment, _ struct{}) []Condition { return []Condition{{strconv.Itoa(p.To)}} }
	define := func(name string) Op[vault, payment, struct{}] {
		guard := func(v *vault, c Call, p payment) bool { *tries++; return v.covers(c, p) }
		return DefineGuarded(t, name, guard, (*vault).pay)
	}
	define("both").WaitsFor(awaited).Wakes(woken)
	define("waits").WaitsFor(awaited)
	define("wakes").Wakes(woken)
	define("neither")
	return t
}

func submitPayment(t *testing.T, m *machine[vault], from isis.ProcessID, op string, p payment) {
	q := quorum.Request{Kind: quorum.KindOp, Serial: quorum.Serial(p.Number), Op: op, Arg: record.Append(nil, &p)}
	if err := m.applyRequest(from, q); err != nil {
		t.Fatal(err)
	}
}

// scanner is the order that every version must keep: after each change, scan from the oldest waiter.
type scanner struct {
	vault
	index   uint64
	waiting []payment
}

func (s *scanner) submit(p payment) {
	if s.index++; s.covers(Call{}, p) {
		_, _ = s.pay(Call{Index: s.index}, p)
		s.scan()
	} else {
		s.waiting = append(s.waiting, p)
	}
}

func (s *scanner) scan() {
	for i := 0; i < len(s.waiting); i++ {
		if p := s.waiting[i]; s.covers(Call{}, p) {
			s.index++
			_, _ = s.pay(Call{Index: s.index}, p)
			s.waiting, i = slices.Delete(s.waiting, i, i+1), -1
		}
	}
}

func TestKeysKeepTheOrderOfAScan(t *testing.T) {
	var members []isis.ProcessID
	for _, text := range []string{"p@a/1.1", "p@b/1.1"} {
		id, err := isis.ParseProcessID(text)
		if err != nil {
			t.Fatal(err)
		}
		members = append(members, id)
	}
	for seed := range uint64(100) {
		random, typ := rand.New(rand.NewPCG(seed, 0)), vaultType(new(int))
		m, model, ops := machineOf(t, typ), scanner{}, paymentOps[:1+seed%4]
		for n := range 300 {
			switch random.IntN(30) {
			case 0: // the member that sends the odd numbers fails
				m.applyView(&quorum.View{Members: members[:1]})
				model.waiting = slices.DeleteFunc(model.waiting, func(p payment) bool { return p.Number%2 == 1 })
				model.index, model.Funds[0] = model.index+1, model.Funds[0]+2
				model.scan()
			case 1:
				m = restored(t, m)
			case 2, 3, 4:
				earlier := max(0, n-random.IntN(20))
				withdrawal := quorum.Request{Kind: quorum.KindWithdraw, Serial: quorum.Serial(earlier)}
				if err := m.applyRequest(members[earlier%2], withdrawal); err != nil {
					t.Fatal(err)
				}
				model.waiting = slices.DeleteFunc(model.waiting, func(p payment) bool { return p.Number == earlier })
				model.index++
			default:
				p := payment{n, random.IntN(3), random.IntN(5), random.IntN(3), random.IntN(4)}
				submitPayment(t, m, members[n%2], ops[random.IntN(len(ops))], p)
				model.submit(p)
			}
			if !slices.Equal(m.state.Ran, model.Ran) || len(m.byRequest) != len(model.waiting) {
				t.Fatalf("seed %d, step %d: %d wait after %v, want %d after %v",
					seed, n, len(m.byRequest), m.state.Ran, len(model.waiting), model.Ran)
			}
		}
	}
}

func TestKeysSpareTheWaitersOfAnotherCondition(t *testing.T) {
	const lot = 15_000
	tries := 0
	m := machineOf(t, vaultType(&tries))
	for n := range 2 * lot {
		submitPayment(t, m, isis.ProcessID{}, "both", payment{Number: n, From: n / lot, Amount: 1, To: 1, Credit: 1})
	}
	tries = 0
	submitPayment(t, m, isis.ProcessID{}, "both", payment{Number: 2 * lot, To: 1, Credit: 1})
	if ran := len(m.state.Ran); ran != lot+1 || tries != ran {
		t.Fatalf("%d operations ran, after %d tries", ran, tries)
	}
}
