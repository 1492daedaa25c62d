#include "base/version.h"

#include "commit.h"

const char qhl_version[] = QHL_VERSION QHL_COMMIT;
