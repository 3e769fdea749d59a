#pragma once

#include <string>
#include <vector>

#include "cli/globals.hpp"

// The commands `export` and `import`.
namespace tandem::cli {

struct ExportRequest {
  std::vector<std::string> collections;
};
Exit export_documents(const Globals& globals, const ExportRequest& request);

struct ImportRequest {
  std::string file;
  std::string collection;
  bool generate_ids = false;
  bool strict = false;
};
Exit import_documents(const Globals& globals, const ImportRequest& request);

}  // namespace tandem::cli
