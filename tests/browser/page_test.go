package browser

import (
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

// member joins a group through the text protocol, and reads for as long as its daemon lives.
func member(t *testing.T, d *daemon, name, group string) net.Conn {
	t.Helper()
	conn, err := net.Dial("unix", d.Socket)
	check(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	_, err = fmt.Fprintf(conn, `{"op":"attach","name":%q}`+"\n"+`{"op":"join","group":%q}`+"\n", name, group)
	check(t, err)
	go func() { _, _ = io.Copy(io.Discard, conn) }()
	return conn
}

// chatter casts at a rate that rises and falls, until the connection closes.
func chatter(conn net.Conn, group string) {
	cast := fmt.Sprintf(`{"op":"abcast","to":[%q],"text":"an order"}`+"\n", group)
	for now := range time.Tick(20 * time.Millisecond) {
		burst := 12 + int(8*math.Sin(float64(now.UnixMilli())/2500))
		if _, err := io.WriteString(conn, strings.Repeat(cast, burst)); err != nil {
			return
		}
	}
}

func TestADeathAppearsWithoutAReload(t *testing.T) {
	secret, err := exec.CommandContext(t.Context(), "isisd", "keygen").Output()
	check(t, err)
	file := filepath.Join(t.TempDir(), "secret")
	check(t, os.WriteFile(file, secret, 0o600))
	common := []string{"--cluster", "shop", "--expect", "3", "--secret-file", file}
	sites := []*daemon{startDaemon(t, append(common, "--name", "a")...)}
	page := open(t, sites[0].HTTP)
	page.await(`text("#state") === "joining" && all("#alert:not([hidden])").length && (window.loadedOnce = true)`)
	page.look("joining", 1160, "light")

	for i, name := range []string{"b", "c", "d", "e"} {
		sites = append(sites, startDaemon(t, append(common, "--name", name, "--seeds", sites[0].Addr)...))
		if i > 0 {
			page.await(fmt.Sprintf(`text("#state") === "primary" && text("#facts").includes("%d sites")`, len(sites)))
		}
	}
	page.await(`all("#map line.direct").length === 4`)
	page.await(`all("#sites .number").filter((cell) => /\d (µs|ms|s)$/.test(cell.textContent)).length === 4`)
	go chatter(member(t, sites[0], "checkout", "orders"), "orders")
	for _, site := range sites[1:] {
		member(t, site, "ledger", "orders")
		member(t, site, "cache", "prices")
	}
	page.await(`all("#groups .member").length === 9 && parseInt(text("#deliveries p")) > 0 && parseInt(text("#casts p")) > 0`)
	if *screenshots != "" {
		page.await(`all("#casts polyline")[0].points.length >= 65`)
	}

	sites[3].Kill()
	page.await(`text("#map .gone text") === "d" && all("#history li:first-child.shrank").length && !text("#groups").includes("@d")`)
	if *screenshots != "" {
		page.await(`all("#casts polyline")[0].points.length >= 120`)
	}
	page.look("light", 1160, "light")
	page.look("dark", 1160, "dark")
	page.look("narrow", 360, "light")

	check(t, chromedp.Do(page.ctx, chromedp.SendKeys(chromedp.CSS("#filter"), "PRI")))
	page.await(`text("#groups td:first-child") === "prices"`)

	for _, site := range []*daemon{sites[1], sites[2], sites[4]} {
		site.Kill()
	}
	page.await(`text("#state") === "stalled" && text("#sites").includes("refused") && all("#map line.unreachable").length`)
	page.look("stalled", 1160, "dark")
	sites[0].Kill()
	page.await(`text("#state") === "offline" && window.loadedOnce`)
}

func TestNamesStayText(t *testing.T) {
	markup := `<img src=x onerror="window.hacked=1">` + strings.Repeat("W", 200)
	d := startDaemon(t, "--name", markup, "--cluster", markup)
	member(t, d, markup, markup)
	page := open(t, d.HTTP)
	page.await(`["#site", "#facts", "#sites", "#history", "#groups td:first-child", "#groups .member"].every((s) => text(s).includes(` + strconv.Quote(markup) + `))`)
	if page.holds(`all("img").length || window.hacked`) {
		t.Error("a name was taken for markup")
	}
	page.look("names", 360, "light")
}

// openStaged serves the page under a prefix, as an embedded site does, with a status that the test makes up.
func openStaged(t *testing.T, sites, groups string, lags func() string) tab {
	t.Helper()
	assets, err := url.Parse(startDaemon(t).HTTP)
	check(t, err)
	mux := http.NewServeMux()
	mux.Handle("/isis/", http.StripPrefix("/isis", httputil.NewSingleHostReverseProxy(assets)))
	mux.HandleFunc("/isis/status", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = fmt.Fprintf(w, `{"site":"s0","state":"primary","view":1,"processes":0,
			"sites":[%s],"others":[],"groups":[%s],"lags":[%s],"history":[],"backlog":{"bytes":2500000},
			"counters":{"casts":0,"deliveries":0,"bytes_sent":0,"bytes_received":0}}`, sites, groups, lags())
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return open(t, server.URL+"/isis/")
}

func TestSlowMembersAreNamed(t *testing.T) {
	const sites = `{"name":"s0","addr":"10.0.0.1:7400","link":"self"},
		{"name":"s1","addr":"10.0.0.2:7400","link":"direct","round_trip_ns":420000},
		{"name":"s2","addr":"10.0.0.3:7400","link":"direct","round_trip_ns":212000000}`
	const groups = `{"name":"orders","view":3,"members":["checkout@s0/1.1","ledger@s1/1.1","ledger@s2/1.1"]},
		{"name":"<img src=x>","view":2,"members":["ledger@s2/1.1","<img src=y>@s1/1.2"]}`
	lags := `{"group":"<img src=x>","member":"<img src=y>@s1/1.2","unread":4300000,"holdup":"process"},
		{"group":"orders","member":"ledger@s2/1.1","unheld":1200000,"age_ns":2400000000,"holdup":"link"}` +
		strings.Repeat(`,{"group":"orders","member":"ledger@s1/1.1","unheld":600,"age_ns":300000}`, 21)
	var mended atomic.Bool
	page := openStaged(t, sites, groups, func() string { return map[bool]string{false: lags}[mended.Load()] })

	page.await(`text("#holdup:not([hidden])") === "Group <img src=x> waits for <img src=y>@s1: " +
		"the process is slow to handle its messages. And 1 more holdup, listed below."`)
	page.await(`text("#sites .number") === "–\n420 µs\n212 ms"`)
	page.await(`text("#groups .slow") === "ledger@s2\n<img src=y>@s1" && !all("img").length`)
	page.await(`text("#lags tr:nth-child(2) td") === "ledger@s2slow link\norders\n1.2 MB for 2.4 s\n–"`)
	page.await(`all("#lags tr").length === 20 && text("#lags-note").includes("20 of 23")`)
	page.look("slow", 1160, "light")
	page.look("slow-narrow", 360, "dark")

	mended.Store(true)
	page.await(`all("#holdup[hidden]").length && !all("main .slow").length && text("#lags-note") === "Nobody is behind."`)
}

// It would take a firewall to bring this status about.
func TestARelayInALargeCluster(t *testing.T) {
	sites := `{"name":"s0","link":"self"},{"name":"s1","link":"relayed","via":"s2","reason":"silent for 3s"}`
	for i := 2; i < 16; i++ {
		sites += fmt.Sprintf(`,{"name":"s%d","addr":"10.0.0.%[1]d:7400","link":"direct"}`, i)
	}
	page := openStaged(t, sites, "", func() string { return "" })
	page.await(`all("#map line.relayed").length === 1 && text("#sites").includes("through s2; silent for 3s") && text("#backlog p") === "2.5 MB"`)
	page.look("relay", 1160, "light")
}
