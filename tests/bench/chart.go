package main

import "fmt"

var bars = []struct{ who, label, colour string }{
	{"tcp", "bare TCP (no order)", "#c3c8cf"},
	{"isis-cbcast", "CBCAST", "#1f6fd0"},
	{"isis-abcast", "ABCAST", "#1f6fd0"},
	{"isis-sequenced", "Sequenced", "#1f6fd0"},
	{"isisd-abcast", "ABCAST through isisd", "#1f6fd0"},
	{"etcd-packed", "etcd's raft, packed", "#7c8591"},
	{"etcd", "etcd's raft", "#7c8591"},
	{"hashicorp", "hashicorp/raft", "#7c8591"},
	{"corosync", "Corosync", "#7c8591"},
}

// chart draws one panel for each body size, each on a linear scale of its own.
func (all results) chart() []byte {
	const left, panel, longest, top, row = 160, 250, 185, 56, 24
	svg := fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" font-family="sans-serif" font-size="13">
<rect width="100%%" height="100%%" fill="#fff"/>
<text x="10" y="22" font-size="15" font-weight="bold">Deliveries a second at one of three members</text>
`, left+panel*len(sizes), top+row*len(bars)+10)
	for i, b := range bars {
		svg = fmt.Appendf(svg, "<text x=\"%d\" y=\"%d\" text-anchor=\"end\">%s</text>\n", left-8, top+row*i+14, b.label)
	}
	for column, size := range sizes {
		x, most := left+panel*column, 0.0
		svg = fmt.Appendf(svg, "<text x=\"%d\" y=\"%d\" font-weight=\"bold\">%s</text>\n", x, top-8, size.name)
		for _, b := range bars {
			if v := all.median(b.who+"/"+size.name, perSecond); v > most {
				most = v
			}
		}
		for i, b := range bars {
			if v := all.median(b.who+"/"+size.name, perSecond); v > 0 {
				y, width := top+row*i, max(1, int(longest*v/most))
				svg = fmt.Appendf(svg, "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"18\" fill=\"%s\"/><text x=\"%d\" y=\"%d\">%s</text>\n",
					x, y, width, b.colour, x+width+5, y+14, figure(v))
			}
		}
	}
	return append(svg, "</svg>\n"...)
}
