package main

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"
)

func TestAPI(t *testing.T) { inBothModes(t, exerciseAPI) }

func exerciseAPI(ctx context.Context, t *testing.T, c *cluster) {
	replica := 0
	expect := func(method, path, key string, item []byte, wantStatus int, wantBody []byte) {
		t.Helper()
		replica++ // each request goes to another one
		status, body, err := c.once(ctx, replica%3, method, path, key, item)
		if err != nil || status != wantStatus || wantBody != nil && !bytes.Equal(body, wantBody) {
			t.Fatalf("%s %.40s: %d %.80q, %v; want %d %.80q", method, path, status, body, err, wantStatus, wantBody)
		}
	}
	length := func(n int) []byte { return fmt.Appendf(nil, "{\"length\": %d}\n", n) }

	// Any bytes make an item or a name, and a repeated key has no second effect.
	const odd = "/queues/%FF%2F%20"
	binary := []byte{0, 0xff, '\n'}
	expect("DELETE", odd+"/head", "", nil, http.StatusNoContent, nil)
	expect("POST", odd, "k", binary, http.StatusCreated, nil)
	expect("POST", odd, "k", binary, http.StatusCreated, nil)
	expect("POST", odd, "", nil, http.StatusCreated, nil)
	expect("GET", odd, "", nil, http.StatusOK, length(2))
	expect("DELETE", odd+"/head", "k", nil, http.StatusOK, binary)
	expect("DELETE", odd+"/head", "k", nil, http.StatusOK, binary)
	expect("DELETE", odd+"/head", "", nil, http.StatusOK, []byte{})
	expect("GET", odd, "", nil, http.StatusOK, length(0))

	// The limits refuse, and lose nothing.
	largest := bytes.Repeat([]byte("x"), maxItem)
	expect("POST", "/queues/big", "", append(largest, 'x'), http.StatusRequestEntityTooLarge, nil)
	expect("GET", "/queues/"+strings.Repeat("n", maxName+1), "", nil, http.StatusBadRequest, nil)
	const fits = maxQueue / (maxItem + itemOverhead)
	for range fits {
		expect("POST", "/queues/big", "", largest, http.StatusCreated, nil)
	}
	expect("POST", "/queues/big", "", largest, http.StatusInsufficientStorage, nil)
	expect("GET", "/queues/big", "", nil, http.StatusOK, length(fits))
	expect("DELETE", "/queues/big/head", "", nil, http.StatusOK, largest)
	expect("POST", "/queues/big", "", largest, http.StatusCreated, nil)

	// One replica of three is no majority.
	c.children[0].Kill()
	c.children[1].Kill()
	if status, _, _ := c.once(ctx, 2, "POST", "/queues/q", "", nil); status != http.StatusServiceUnavailable {
		t.Errorf("a lone replica answers %d, want 503", status)
	}
}
