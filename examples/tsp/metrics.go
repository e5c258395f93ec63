package main

import "math"

// point is where a city lies. In two dimensions z is 0. On the globe x is the latitude, and y the longitude.
type point struct{ x, y, z float64 }

// metric gives a whole number, rounded as TSPLIB does it: the published optima depend on each detail.
type metric func(a, b point) float64

// metrics are the values of EDGE_WEIGHT_TYPE that compute distances from coordinates.
var metrics = map[string]struct {
	dimensions int
	distance   metric
}{
	"EUC_2D":  {2, euclidean},
	"EUC_3D":  {3, euclidean},
	"MAN_2D":  {2, manhattan},
	"MAN_3D":  {3, manhattan},
	"MAX_2D":  {2, maximum},
	"MAX_3D":  {3, maximum},
	"CEIL_2D": {2, func(a, b point) float64 { return math.Ceil(math.Sqrt(squared(a, b))) }},
	"ATT":     {2, func(a, b point) float64 { return math.Ceil(math.Sqrt(squared(a, b) / 10)) }},
	"GEO":     {2, kilometres},
	"GEOM":    {2, metres},
}

func measure(points []point, distance metric) distances {
	d := make(distances, len(points))
	for i, a := range points {
		d[i] = make([]int64, len(points))
		for j, b := range points[:i] {
			d[i][j] = int64(distance(a, b))
			d[j][i] = d[i][j]
		}
	}
	return d
}

// squared converts each product, here as below, since that forbids the fused arithmetic by which machines would differ.
func squared(a, b point) float64 {
	x, y, z := a.x-b.x, a.y-b.y, a.z-b.z
	return float64(x*x) + float64(y*y) + float64(z*z)
}

func nearest(x float64) float64 { return math.Floor(x + 0.5) }

func euclidean(a, b point) float64 { return nearest(math.Sqrt(squared(a, b))) }

func manhattan(a, b point) float64 {
	return nearest(math.Abs(a.x-b.x) + math.Abs(a.y-b.y) + math.Abs(a.z-b.z))
}

func maximum(a, b point) float64 {
	return nearest(max(math.Abs(a.x-b.x), math.Abs(a.y-b.y), math.Abs(a.z-b.z)))
}

const earthRadius = 6378.388 // km

// kilometres takes degrees and minutes, so that -12.30 is twelve and a half degrees south. TSPLIB's report says to
// round the degrees, but its optima come from cutting them towards zero, and from this short π.
func kilometres(a, b point) float64 {
	radians := func(angle float64) float64 {
		degrees, minutes := math.Modf(angle)
		return 3.141592 * (degrees + 5*minutes/3) / 180
	}
	apart := math.Cos(radians(a.y) - radians(b.y))
	difference, sum := math.Cos(radians(a.x)-radians(b.x)), math.Cos(radians(a.x)+radians(b.x))
	cosine := (float64((1+apart)*difference) - float64((1-apart)*sum)) / 2
	return math.Floor(float64(earthRadius*math.Acos(max(-1, min(cosine, 1)))) + 1)
}

// metres takes decimal degrees. It is not in TSPLIB's report, but instances drawn from the world tour use it.
func metres(a, b point) float64 {
	const radian = math.Pi / 180
	sinA, cosA := math.Sincos(a.x * radian)
	sinB, cosB := math.Sincos(b.x * radian)
	sinApart, cosApart := math.Sincos((a.y - b.y) * radian)
	sine := math.Hypot(cosB*sinApart, float64(cosA*sinB)-float64(sinA*cosB*cosApart))
	cosine := float64(sinA*sinB) + float64(cosA*cosB*cosApart)
	return math.Floor(float64(1000*earthRadius*math.Atan2(sine, cosine)) + 1)
}
