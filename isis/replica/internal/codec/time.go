package codec

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// zoneOf returns the zone that t is to arrive in, and whether the release's forms say as much as is to be kept.
func (e *encoder) zoneOf(t time.Time) (zone string, common bool) {
	abbreviation, offset := t.Zone()
	switch location := t.Location(); {
	case location == time.UTC, e.purpose == forArgument && offset == 0 && abbreviation == zoneUTC:
		return zoneUTC, true
	case location == time.Local && e.purpose == forState:
		return zoneLocal, true
	case e.dialect == Release && offset == 0:
		return zoneUTC, true
	case e.purpose == forState:
		if start, end := t.ZoneBounds(); location.String() != abbreviation || !start.IsZero() || !end.IsZero() {
			zone = location.String()
		}
	}
	return zone, e.dialect == Release
}

func (e *encoder) time(p *time.Time) error {
	t := *p
	abbreviation, offset := t.Zone()
	if e.purpose == forDigest {
		e.buf = appendInt(appendInt(appendInt(append(e.buf, majorArray|3), t.Unix()), int64(t.Nanosecond())), int64(offset))
		return nil
	}
	if t.IsZero() && t.Location() == time.UTC {
		return e.null()
	}
	const day, year0, year10000 = 24 * 60 * 60, -62167219200, 253402300800
	zone, common := e.zoneOf(t)
	clock := t.Unix() + int64(offset)
	problem := "it does not keep a time's zone"
	if offset%60 != 0 || offset <= -day || offset >= day || clock < year0 || clock >= year10000 {
		problem = "the time's year or offset is outside RFC 3339"
	} else if common {
		return e.timeText(t, offset == 0 && zone == zoneLocal)
	}
	if offset < math.MinInt32 || offset > math.MaxInt32 {
		return fmt.Errorf("a time's offset of %d seconds cannot be encoded", offset)
	}
	e.head(majorTag, tagTime)
	e.head(majorArray, 4+min(len(zone), 1))
	e.buf = appendInt(appendInt(appendInt(e.buf, t.Unix()), int64(t.Nanosecond())), int64(offset))
	if e.buf = appendText(e.buf, abbreviation); zone != zoneFixed {
		e.buf = appendText(e.buf, zone)
	}
	return e.extend(problem)
}

// timeText can spell out an offset of zero, since Z would mean UTC.
func (e *encoder) timeText(t time.Time, spelled bool) error {
	if e.purpose == forDigest {
		return e.time(&t)
	}
	var room [40]byte
	text := t.AppendFormat(room[:0], time.RFC3339Nano)
	if spelled {
		text = append(text[:len(text)-1], "+00:00"...)
	}
	e.head(majorText, len(text))
	e.buf = append(e.buf, text...)
	return nil
}

// binaryTime returns what the release wrote for a struct that embeds t, or nil if that would lose something.
func (e *encoder) binaryTime(t time.Time) []byte {
	zone, common := e.zoneOf(t)
	if zone == zoneUTC && common {
		t = t.UTC()
	}
	var back time.Time
	data, err := t.MarshalBinary()
	if !common || err != nil || back.UnmarshalBinary(data) != nil || offsetOf(back) != offsetOf(t) {
		return nil
	}
	return data
}

func offsetOf(t time.Time) int {
	_, offset := t.Zone()
	return offset
}

func (d *decoder) time(h head, t *time.Time) error {
	switch {
	case h.major() == majorText:
		text, err := d.take(h.n)
		if err == nil {
			*t, err = parseTime(string(text))
		}
		return err
	case h.integer():
		*t = time.Unix(h.int(), 0)
		return nil
	case !h.isTag(tagTime):
		return misfit(h, "a time")
	}
	var seconds int64
	var nanoseconds, offset int32
	var abbreviation, zone string
	if err := d.tuple(4, &seconds, &nanoseconds, &offset, &abbreviation, &zone); err != nil {
		return err
	}
	*t = time.Unix(seconds, int64(nanoseconds))
	if location := loadZone(zone); location != nil && offsetOf(t.In(location)) == int(offset) {
		*t = t.In(location)
	} else {
		*t = t.In(fixedZone(abbreviation, int(offset)))
	}
	return nil
}

// parseTime also takes the years before 0 and after 9999, which Format writes and Parse refuses.
func parseTime(text string) (time.Time, error) {
	t, err := time.Parse(time.RFC3339, text)
	if err == nil {
		return t, nil
	}
	refusal := fmt.Errorf("%.64q is not a time", text)
	digits := strings.IndexByte(text[min(len(text), 1):], '-') + 1
	year, err := strconv.Atoi(text[:digits])
	if err != nil || 0 <= year && year <= 9999 {
		return t, refusal
	}
	like := 2400 + year%400 // the calendar repeats after 400 years
	if t, err = time.ParseInLocation(time.RFC3339, strconv.Itoa(like)+text[digits:], time.UTC); err != nil {
		return t, refusal
	}
	t = t.AddDate(year-like, 0, 0)
	if !strings.HasSuffix(text, "Z") && offsetOf(t.Local()) == offsetOf(t) {
		t = t.Local()
	}
	return t, nil
}
