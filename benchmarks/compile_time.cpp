#include <array>
#include <sstream>

#include "benchmarks/harness.hpp"
#include "tests/support/process.hpp"
#include "tests/support/temp_dir.hpp"

namespace bench {
namespace {

constexpr int type_count = 50;
constexpr int field_count = 20;

/// Generates C++ source that declares many structs. `use` returns the code to put after each
/// struct.
std::string many_types(const std::string& includes,
                       const std::function<std::string(const std::string&)>& use,
                       const std::string& macro) {
  constexpr std::array kinds{"std::string",
                             "int",
                             "double",
                             "bool",
                             "std::int64_t",
                             "std::vector<std::string>",
                             "std::map<std::string, int>"};
  std::ostringstream out;
  out << includes;
  for (int type = 0; type < type_count; ++type) {
    const auto name = "Type" + std::to_string(type);
    std::string fields = ", id";
    out << "struct " << name << " {\n  std::string id;\n";
    for (int field = 1; field < field_count; ++field) {
      const auto member = "field" + std::to_string(type) + '_' + std::to_string(field);
      out << "  " << kinds.at(static_cast<std::size_t>(type + field) % kinds.size()) << ' '
          << member << "{};\n";
      fields += ", " + member;
    }
    out << "};\n" << macro << '(' << name << fields << ")\n" << use(name) << '\n';
  }
  return out.str();
}

Side compiling(const std::string& source) {
  return {[source](std::size_t) {
    const tandem::test::TempDir folder;
    const auto result = tandem::test::run(
        {TANDEM_COMPILER, "-std=c++20", "-O2", "-I", std::string(TANDEM_SOURCE_DIR) + "/include",
         "-x", "c++", "-c", "-", "-o", folder / "types.o"},
        {.input = source});
    require(result.status == 0, result.err);
    return std::uint64_t{!std::filesystem::is_empty(folder / "types.o")};
  }};
}

std::pair<Side, Side> compilations() {
  const auto with_store = [](const std::string& type) {
    return "void declare_" + type + "(tandem::Schema& schema) { schema.add<" + type +
           ">(\"c\"); }\n" + type + " load_" + type +
           "(const tandem::Storage& storage) { return *storage.store<" + type +
           ">().get(\"a\"); }\nvoid save(const tandem::Storage& storage, const " + type +
           "& value) { storage.store<" + type + ">().put(value); }";
  };
  const auto with_conversions = [](const std::string& type) {
    return type + " load_" + type + "(const nlohmann::json& json) { return json.get<" + type +
           ">(); }\nvoid save(nlohmann::json& json, const " + type + "& value) { json = value; }";
  };
  return {compiling(many_types("#include <tandem/tandem.hpp>\n", with_store, "TANDEM_FIELDS")),
          compiling(many_types("#include <nlohmann/json.hpp>\n", with_conversions,
                               "NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE"))};
}

}  // namespace

void add_compile_time() {
  compare({"Speed", "Compiling 50 types of 20 fields", 1.0, 7}, 1, compilations, Warming::none);
}

}  // namespace bench
