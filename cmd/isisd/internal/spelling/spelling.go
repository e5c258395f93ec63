// Package spelling finds what a user probably meant to type.
package spelling

import "strings"

// Nearest returns the candidate that the fewest edits make of word.
func Nearest(word string, candidates []string) string {
	word = word[:min(len(word), 64)] // the cost is quadratic, and no name is that long
	best, least := "", 0
	for _, candidate := range candidates {
		d := distance(word, candidate)
		if strings.HasPrefix(candidate, word) {
			d = min(d, 1) // "secret" is nearer to "secret-file" than to "socket"
		}
		if best == "" || d < least {
			best, least = candidate, d
		}
	}
	return best
}

// distance counts deletions and insertions.
func distance(a, b string) int {
	common := make([]int, len(b)+1) // lengths of the longest common subsequences
	for i := range len(a) {
		diagonal := 0
		for j := range len(b) {
			above := common[j+1]
			if a[i] == b[j] {
				common[j+1] = diagonal + 1
			} else {
				common[j+1] = max(above, common[j])
			}
			diagonal = above
		}
	}
	return len(a) + len(b) - 2*common[len(b)]
}
