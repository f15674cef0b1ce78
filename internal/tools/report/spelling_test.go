package report

import _ "clocklink/internal/app/spelling" // the tests expect flags in messages
