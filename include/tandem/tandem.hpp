#pragma once

// Includes every public header except <tandem/testing.hpp> and <tandem/tooling.hpp>.
#include "tandem/errors.hpp"
#include "tandem/format.hpp"
#include "tandem/json.hpp"
#include "tandem/limits.hpp"
#include "tandem/storage.hpp"
