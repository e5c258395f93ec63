package codec

// A finding is what skip saw of an item.
type finding struct {
	depth int
	// set is false if the item is zero or empty. A struct of zeros counts as set, since it looks like a map whose keys are
	// its data.
	set bool
}

// An opening is an array, a map or a chunked string that skip is within.
type opening struct {
	major byte
	open  bool // it ends at a break
	left  int  // items; counts down from 0 if open
}

// skip passes over one well-formed item, without recursion.
func (d *decoder) skip() (found finding, err error) {
	stack := append(make([]opening, 0, 8), opening{major: majorArray, left: 1})
	for tagged := false; len(stack) > 0; {
		top := &stack[len(stack)-1]
		if !top.open && top.left == 0 {
			stack = stack[:len(stack)-1]
			continue
		}
		h, err := d.head()
		major, open := h.major(), h.first&31 == indefinite
		if open && (majorBytes <= major && major <= majorMap || h.first == itemBreak) {
			d.pos++
		} else if err != nil {
			return found, err
		}
		switch {
		case h.first == itemBreak:
			if !top.open || tagged || top.major == majorMap && top.left%2 != 0 {
				return found, errMalformed
			}
			stack = stack[:len(stack)-1]
			continue
		case top.major <= majorText && (major != top.major || open), h.first == majorSimple|24 && h.n < 32:
			return found, errMalformed
		case major == majorTag:
			tagged, found.set = true, true
			continue
		}
		top.left--
		var set bool
		switch tagged = false; {
		case open || major == majorArray || major == majorMap:
			count, err := d.count(h)
			if err != nil {
				return found, err
			}
			if major == majorMap {
				count *= 2
			}
			if stack = append(stack, opening{major, open, count}); len(stack) > 2*maxDepth {
				return found, errDeep
			}
			set = open || count > 0
			found.depth = max(found.depth, len(stack)-1)
		case major == majorBytes || major == majorText:
			if set, err = h.n > 0, d.skipBytes(h.n); err != nil {
				return found, err
			}
		default:
			set = major == majorNegative || h.n != 0 && h.first != itemFalse && !h.null()
		}
		found.set = found.set || set
	}
	return found, nil
}

func (d *decoder) skipBytes(n uint64) error {
	for n > 0 {
		if !d.fill(1) {
			return errShort
		}
		b, _ := d.take(min(n, uint64(len(d.buf)-d.pos)))
		n -= uint64(len(b))
	}
	return nil
}

// item returns a copy of the next item.
func (d *decoder) item() ([]byte, error) {
	d.keeping, d.mark = true, d.pos
	_, err := d.skip()
	data := append(d.kept, d.buf[d.mark:d.pos]...)
	d.keeping, d.kept = false, nil
	return data, err
}
