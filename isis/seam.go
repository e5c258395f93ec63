package isis

import "github.com/isis-go/toolkit/internal/site/seam"

// Embedded under these names, the parts of package seam stay out of the public API.
type (
	configSeam  = seam.Config
	siteSeam    = seam.Site
	processSeam = seam.Process
	optionSeam  = seam.Option
)
