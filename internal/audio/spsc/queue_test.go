package spsc

import (
	"math/rand/v2"
	"runtime"
	"testing"
)

func TestAFullQueueRefuses(t *testing.T) {
	q := New[int](3)
	pushed := 0
	for q.Push(pushed) {
		pushed++
	}
	if first, _ := q.Pop(); pushed != 4 || first != 0 || q.Room() != 1 {
		t.Errorf("took %d, gave %d first, has room for %d", pushed, first, q.Room())
	}
}

func TestOrderSurvivesTwoGoroutines(t *testing.T) {
	const total = 50000
	q := New[int](64)
	go func() {
		r := rand.New(rand.NewPCG(1, 0))
		for next := 0; next < total; runtime.Gosched() {
			run := make([]int, min(r.IntN(40), q.Room(), total-next))
			for i := range run {
				run[i], next = next, next+1
			}
			q.Write(run)
		}
	}()
	for want := 0; want < total; runtime.Gosched() {
		run := make([]int, min(q.Len(), 23))
		q.Read(run)
		for _, got := range run {
			if got != want {
				t.Fatalf("got %d, want %d", got, want)
			}
			want++
		}
	}
}
