#include <git2.h>
#include <yaml-cpp/yaml.h>

#include "benchmarks/harness.hpp"
#include "benchmarks/with_tandem.hpp"

// A YAML project against a JSON one, and against hand-written code on yaml-cpp and libgit2.
namespace bench::yaml {
namespace {

template <class T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

Runbook runbook_in(std::string id, const std::string& file) {
  const auto node = YAML::Load(file);
  const auto contact = node["contact"];
  Runbook runbook{.id = std::move(id),
                  .name = node["name"].Scalar(),
                  .team = node["team"].Scalar(),
                  .summary = node["summary"].Scalar(),
                  .priority = node["priority"].as<int>(),
                  .weight = node["weight"].as<double>(),
                  .contact = {contact["channel"].Scalar(), contact["rota"].as<int>()}};
  for (const auto& step : node["steps"]) {
    runbook.steps.push_back(
        {step["script"].Scalar(), step["timeout"].as<int>(), step["required"].as<bool>()});
  }
  for (const auto& label : node["labels"])
    runbook.labels.emplace(label.first.Scalar(), label.second.Scalar());
  return runbook;
}

std::uint64_t read_by_hand(const std::filesystem::path& path) {
  git_repository* opened = nullptr;
  require(git_repository_open_bare(&opened, path.c_str()) == 0, "cannot open " + path.string());
  const Owned<git_repository> repository(opened, git_repository_free);
  git_object* found = nullptr;
  require(git_revparse_single(&found, opened, "main:runbooks") == 0, "cannot find the runbooks");
  const Owned<git_object> folder(found, git_object_free);
  const auto* tree = reinterpret_cast<const git_tree*>(found);
  std::uint64_t sum = 0;
  for (std::size_t i = 0; i < git_tree_entrycount(tree); ++i) {
    const auto* entry = git_tree_entry_byindex(tree, i);
    git_blob* read = nullptr;
    require(git_blob_lookup(&read, opened, git_tree_entry_id(entry)) == 0, "cannot read a file");
    const Owned<git_blob> blob(read, git_blob_free);
    const std::string_view name = git_tree_entry_name(entry);
    sum += digest(runbook_in(std::string(name.substr(0, name.rfind('.'))),
                             {static_cast<const char*>(git_blob_rawcontent(read)),
                              static_cast<std::size_t>(git_blob_rawsize(read))}));
  }
  return sum;
}

struct Formats {
  explicit Formats(Data data) : yaml(Backend::yaml_git, data), json(Backend::git, data) {}

  template <class Work>
  std::pair<Side, Side> sides(Work work) const {
    const auto side = [work](const Deployment& in) {
      return Side{
          .run = [work,
                  &in](std::size_t call) { return work(in.application, in.data.some_id(call)); },
          .stored = [&in] { return in.application.digest_of_all(); }};
    };
    return {side(yaml), side(json)};
  }

  Deployment yaml;
  Deployment json;
};

}  // namespace
}  // namespace bench::yaml

void bench::add_yaml() {
  const auto large = lazy<yaml::Formats>(Data{});
  compare({"YAML", "Get one document, warm, against JSON", 1.1}, 10'000, [=] {
    return large->sides(
        [](const Application& application, const std::string& id) { return application.get(id); });
  });
  const auto small = lazy<yaml::Formats>(Data{1000, 100});
  compare({"YAML", "Read, change, commit one of 1,000, against JSON", 1.3}, 40, [=] {
    return small->sides([](const Application& application, const std::string& id) {
      application.raise(id);
      return std::uint64_t{0};
    });
  });
  compare({"YAML", "Open and read 10,000 files, against yaml-cpp", 0.4, 7}, 1, [=] {
    const Deployment& stored = large->yaml;
    git_libgit2_init();
    return std::pair<Side, Side>{
        {[&](std::size_t) {
          return Application(stored.backend, {.database = stored.database, .disk_budget = 0})
              .digest_of_all();
        }},
        {[&](std::size_t) { return yaml::read_by_hand(stored.repository); }}};
  });
}
