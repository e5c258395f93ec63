//go:build !race

package isis

const donorReusesChunks = true
