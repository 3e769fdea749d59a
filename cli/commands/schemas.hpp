#pragma once

#include <string>

#include "cli/globals.hpp"

// The commands `collections`, `schema` and `check`.
namespace tandem::cli {

struct SchemaRequest {
  std::string collection;
  std::string output;
};
Exit list_collections(const Globals& globals, const SchemaRequest& request);
Exit write_schemas(const Globals& globals, const SchemaRequest& request);

struct CheckRequest {
  std::string folder;
  std::string schemas;
  bool strict = false;
};
Exit check_folder(const Globals& globals, const CheckRequest& request);

}  // namespace tandem::cli
