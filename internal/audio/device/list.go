package device

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"clocklink/internal/audio/pcm"
)

// highestChannel is above the count of any card.
const highestChannel = 256

// List is some channels in an order. They count from 0 here, and from 1 wherever a user sees them.
type List []int

// First returns the first n channels.
func First(n int) List {
	l := make(List, n)
	for i := range l {
		l[i] = i
	}
	return l
}

// Span returns how many channels it takes to have all of the List's.
func (l List) Span() int {
	if len(l) == 0 {
		return 0
	}
	return slices.Max(l) + 1
}

var (
	dash      = regexp.MustCompile(`\s*[-–−]\s*`)
	separator = regexp.MustCompile(`[\s,;]+`)
)

// ParseList reads channels such as 3,4 or 1-8.
func ParseList(text string) (List, error) {
	var l List
	for _, item := range separator.Split(dash.ReplaceAllString(text, "-"), -1) {
		if item == "" {
			continue
		}
		from, to, isRange := strings.Cut(item, "-")
		if !isRange {
			to = from
		}
		first, _ := strconv.Atoi(from) // what is no number is out of range
		last, _ := strconv.Atoi(to)
		if first < 1 || last < first || last > highestChannel {
			return nil, fmt.Errorf("%.20q is no channel: count from 1 to %d, as in 3,4 or 1-8", item, highestChannel)
		}
		l = append(l, First(last)[first-1:]...)
		if len(l) > pcm.MaxChannels {
			return nil, fmt.Errorf("a stream has up to %d channels: name fewer", pcm.MaxChannels)
		}
	}
	return l, nil
}

// String is the shortest text that ParseList reads as the List.
func (l List) String() string {
	var items []string
	for len(l) > 0 {
		run := 1
		for run < len(l) && l[run] == l[0]+run {
			run++
		}
		item := fmt.Sprintf("%d-%d", l[0]+1, l[0]+run)
		if run <= 2 {
			item, run = strconv.Itoa(l[0]+1), 1
		}
		items, l = append(items, item), l[run:]
	}
	return strings.Join(items, ",")
}
