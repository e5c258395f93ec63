// Package browser tests the status page in headless Chromium. It is a module of its own, so that users of the toolkit
// do not inherit the browser's driver. It needs isisd and chromium on the PATH.
package browser

import (
	"context"
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/isis-go/toolkit/internal/procs"
)

var screenshots = flag.String("screenshots", "", "save screenshots in this `directory`")

const patience = 45 * time.Second

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// daemon is a running isisd.
type daemon struct {
	*procs.Child
	Addr, Socket, HTTP string
}

func startDaemon(t *testing.T, args ...string) *daemon {
	t.Helper()
	args = append(args, "--socket", filepath.Join(t.TempDir(), "s"), "--listen", "127.0.0.1:0", "--http", "0")
	child, err := procs.StartCommand("isisd", exec.Command("isisd", args...))
	check(t, err)
	t.Cleanup(child.Kill)
	line, err := child.Find(t.Context(), "isisd is running")
	check(t, err)
	d := new(daemon)
	check(t, json.Unmarshal([]byte(line), d))
	d.Child = child
	return d
}

// tab is an open page. Its test fails if the page throws, or asks for anything but its own site.
type tab struct {
	*testing.T
	ctx context.Context
}

func open(t *testing.T, url string) tab {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, cancel := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	check(t, chromedp.Listen(ctx, func(event any) {
		switch e := event.(type) {
		case *runtime.EventExceptionThrown:
			t.Errorf("the page threw %v", e.ExceptionDetails)
		case *network.EventRequestWillBeSent:
			if !strings.HasPrefix(e.Request.URL, url) {
				t.Errorf("the page asked for %s", e.Request.URL)
			}
		}
	}))
	check(t, chromedp.Do(ctx, chromedp.Navigate(url)))
	return tab{t, ctx}
}

func (p tab) holds(condition string) bool {
	p.Helper()
	holds, err := chromedp.Run(p.ctx, chromedp.Evaluate[bool](`{
		const all = (selector) => [...document.querySelectorAll(selector)];
		const text = (selector) => all(selector).map((node) => node.textContent).join("\n");
		Boolean(`+condition+`) }`))
	check(p.T, err)
	return holds
}

// await waits for a condition in JavaScript, which may use all(selector) and text(selector).
func (p tab) await(condition string) {
	p.Helper()
	polls := time.NewTicker(50 * time.Millisecond)
	defer polls.Stop()
	for deadline := time.Now().Add(patience); !p.holds(condition); <-polls.C {
		if time.Now().After(deadline) {
			text, _ := chromedp.Run(p.ctx, chromedp.Evaluate[string]("document.body.innerText"))
			p.Fatalf("never true: %s\n%s", condition, text)
		}
	}
}

// look checks that the page fits the width and follows the colour scheme, and may save a screenshot.
func (p tab) look(name string, width int64, scheme string) {
	p.Helper()
	_, err := chromedp.Call(p.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	})
	check(p.T, err)
	check(p.T, chromedp.Do(p.ctx, chromedp.EmulateViewport(width, 700)))
	if p.holds("document.documentElement.scrollWidth > innerWidth") {
		p.Errorf("%s: the page is wider than the window", name)
	}
	if dark := p.holds(`getComputedStyle(document.body).backgroundColor.match(/\d+/)[0] < 128`); dark != (scheme == "dark") {
		p.Errorf("%s: the page is not %s", name, scheme)
	}
	if *screenshots != "" {
		image, err := chromedp.Run(p.ctx, chromedp.FullScreenshot(100))
		check(p.T, err)
		check(p.T, os.WriteFile(filepath.Join(*screenshots, name+".png"), image, 0o644))
	}
}
