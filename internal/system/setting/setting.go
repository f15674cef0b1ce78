// Package setting lets a message name the setting that is at fault, or that would help, without knowing
// how a user gives it. Package app/spelling says that.
package setting

import "cmp"

// Name is a setting, in plain words. It prints as a user would type it, once Spell has been called.
type Name string

var spellings map[Name]string

// Spell sets how names print. It is for a program's start, before anything else runs.
func Spell(table map[Name]string) { spellings = table }

func (n Name) String() string { return cmp.Or(spellings[n], string(n)) }
