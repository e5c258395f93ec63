// One member of a three-member CPG group. docs/performance.md describes the workload.
// usage: load BYTES WINDOW SECONDS   (WINDOW 0 only listens; WINDOW 1 measures latency)
#include <corosync/cpg.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { MEMBERS = 3, MAX_SAMPLES = 1 << 20 };

static unsigned self;
static size_t members;
static long delivered, own;
static double samples[MAX_SAMPLES];

static double now(void) {
	struct timespec t;
	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec + t.tv_nsec / 1e9;
}

static void on_message(cpg_handle_t h, const struct cpg_name *g, uint32_t node, uint32_t pid, void *body, size_t n) {
	delivered++;
	own += node == self;
}

static void on_view(cpg_handle_t h, const struct cpg_name *g, const struct cpg_address *m, size_t n,
		const struct cpg_address *l, size_t nl, const struct cpg_address *j, size_t nj) {
	members = n;
}

static void dispatch(cpg_handle_t h, int fd, int wait_ms) {
	poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, wait_ms);
	cpg_dispatch(h, CS_DISPATCH_ALL);
}

static int ascending(const void *a, const void *b) {
	return (*(double *)a > *(double *)b) - (*(double *)a < *(double *)b);
}

int main(int argc, char **argv) {
	if (argc != 4) return 2;
	size_t bytes = atol(argv[1]);
	long window = atol(argv[2]), sent = 0, timed = 0;
	double seconds = atof(argv[3]), start = now();
	struct iovec body = {calloc(1, bytes), bytes};
	cpg_handle_t h;
	int fd;
	if (cpg_initialize(&h, &(cpg_callbacks_t){on_message, on_view}) != CS_OK) return 1;
	cpg_local_get(h, &self);
	cpg_fd_get(h, &fd);
	while (cpg_join(h, &(struct cpg_name){4, "load"}) != CS_OK)
		if (now() - start > 10) return 1;
	while (members < MEMBERS) {
		if (now() - start > 10) return 1;
		dispatch(h, fd, 10);
	}
	for (start = now(); now() - start < seconds;) {
		double before = now();
		while (sent - own < window && cpg_mcast_joined(h, CPG_TYPE_AGREED, &body, 1) == CS_OK) sent++;
		do dispatch(h, fd, 1);
		while (window == 1 && own < sent && now() - start < seconds);
		if (window == 1 && timed < MAX_SAMPLES) samples[timed++] = (now() - before) * 1e6;
	}
	qsort(samples, timed, sizeof *samples, ascending);
	if (window == 1) printf("{\"p50_us\": %.0f, \"p99_us\": %.0f}\n", samples[timed / 2], samples[timed * 99 / 100]);
	else printf("{\"deliveries_per_second\": %.0f}\n", delivered / seconds);
	return 0;
}
