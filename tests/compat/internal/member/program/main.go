// Program runs one member. It reads lines of "NUMBER VERB ARGUMENT", and answers each with "NUMBER ok RESULT" or
// "NUMBER error TEXT". It starts with the verbs "join", which adds those of the tool, and "start", which embeds a site.
package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"strings"
	"sync"
	_ "time/tzdata" // so that TZ counts on any machine

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/tests/compat/internal/member"
)

type program struct {
	site *isis.Site

	mu    sync.Mutex
	verbs member.Verbs
}

func main() {
	p := new(program)
	p.verbs = member.Verbs{"start": p.start, "join": p.join, "fields": fields}
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		number, request, _ := strings.Cut(lines.Text(), " ")
		go func() {
			if result, err := p.do(request); err != nil {
				fmt.Printf("%s error %q\n", number, err)
			} else {
				fmt.Println(number, "ok", result)
			}
		}()
	}
}

func (p *program) do(request string) (string, error) {
	name, arg, _ := strings.Cut(request, " ")
	p.mu.Lock()
	verb := p.verbs[name]
	p.mu.Unlock()
	if verb == nil {
		return "", fmt.Errorf("there is no verb %q", name)
	}
	return verb(context.Background(), arg)
}

// start takes an isis.Config as JSON, and gives the site's address.
func (p *program) start(ctx context.Context, arg string) (addr string, err error) {
	var cfg isis.Config
	if err := json.Unmarshal([]byte(arg), &cfg); err != nil {
		return "", err
	}
	if p.site, err = isis.Start(ctx, cfg); err != nil {
		return "", err
	}
	return p.site.Addr(), nil
}

// join takes a member.Config as JSON.
func (p *program) join(ctx context.Context, arg string) (string, error) {
	var cfg member.Config
	if err := json.Unmarshal([]byte(arg), &cfg); err != nil {
		return "", err
	}
	cfg.Site = p.site
	verbs, err := member.Join(ctx, cfg)
	p.mu.Lock()
	defer p.mu.Unlock()
	maps.Copy(p.verbs, verbs)
	return "", err
}

// fields gives a status as JSON, with the fields that a healthy site leaves out.
func fields(context.Context, string) (string, error) {
	sites := []isis.SiteStatus{{Via: "b", Reason: "silent"}}
	text, err := json.Marshal(isis.Status{Sites: sites, Others: sites})
	return string(text), err
}
