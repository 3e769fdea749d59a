#include <sqlite3.h>

#include <variant>

#include "benchmarks/harness.hpp"
#include "tandem/tandem.hpp"
#include "tests/support/temp_dir.hpp"

// Reads documents that hold variants, through Tandem and by hand-written code.
namespace bench::variants {
namespace {

struct Script {
  std::string body{};
  int timeout = 60;
};
TANDEM_FIELDS(Script, body, timeout)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Script, body, timeout)

struct Approval {
  std::vector<std::string> teams{};
  int quorum = 1;
};
TANDEM_FIELDS(Approval, teams, quorum)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Approval, teams, quorum)

using Action = std::variant<Script, Approval>;
TANDEM_VARIANT(Action, "type", (Script, "script"), (Approval, "approval"))

struct Stage {
  std::string name{};
  Action action{};
};
TANDEM_FIELDS(Stage, name, action)

void from_json(const nlohmann::json& in, Stage& stage) {
  in.at("name").get_to(stage.name);
  const auto& action = in.at("action");
  if (action.at("type").get_ref<const std::string&>() == "script") {
    action.get_to(stage.action.emplace<Script>());
  } else {
    action.get_to(stage.action.emplace<Approval>());
  }
}

/// About 800 bytes as compact JSON.
struct Pipeline {
  std::string id;
  std::vector<Stage> stages{};
};
TANDEM_FIELDS(Pipeline, id, stages)

constexpr std::size_t pipeline_count = 1000;

Pipeline pipeline_at(std::size_t number) {
  Pipeline pipeline{"p" + std::to_string(pipeline_count + number)};
  for (int i = 0; i < 8; ++i) {
    const auto name = "stage-" + std::to_string(i);
    pipeline.stages.push_back(
        {name, i % 3 == 2
                   ? Action(Approval{{"operations", "security"}, i})
                   : Action(Script{"./deploy --service " + pipeline.id + " --step " + name, i})});
  }
  return pipeline;
}

std::uint64_t checksum(const Pipeline& pipeline) {
  const std::hash<std::string> hash;
  auto sum = hash(pipeline.id);
  for (const auto& stage : pipeline.stages) {
    const auto* script = std::get_if<Script>(&stage.action);
    sum = (sum * 31) + hash(stage.name) +
          hash(script != nullptr ? script->body : std::get<Approval>(stage.action).teams.back());
  }
  return sum;
}

/// Both sides read the rows that Tandem wrote.
class Pipelines {
 public:
  Pipelines() {
    storage_.executor().run([&] {
      for (std::size_t number = 0; number < pipeline_count; ++number)
        store_.add(pipeline_at(number));
    });
    sqlite3* database = nullptr;
    sqlite3_open_v2(file_.c_str(), &database, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, nullptr);
    database_.reset(database);
    sqlite3_stmt* select = nullptr;
    require(sqlite3_prepare_v2(
                database, "SELECT id, doc FROM tandem_doc_pipelines WHERE project = '' ORDER BY id",
                -1, &select, nullptr) == SQLITE_OK,
            "cannot read " + file_);
    select_.reset(select);
  }

  [[nodiscard]] std::uint64_t read_with_tandem() const {
    const auto all = storage_.executor().run([&] { return store_.query() | tandem::to_vector(); });
    std::uint64_t sum = 0;
    for (const auto& pipeline : all) sum += checksum(*pipeline);
    return sum;
  }

  [[nodiscard]] std::uint64_t read_by_hand() const {
    const auto column = [&](int index) {
      const auto* text = static_cast<const char*>(sqlite3_column_blob(select_.get(), index));
      return std::string_view(text,
                              static_cast<std::size_t>(sqlite3_column_bytes(select_.get(), index)));
    };
    std::vector<Pipeline> all;
    while (sqlite3_step(select_.get()) == SQLITE_ROW) {
      nlohmann::json::parse(column(1)).at("stages").get_to(
          all.emplace_back(Pipeline{std::string(column(0))}).stages);
    }
    sqlite3_reset(select_.get());
    std::uint64_t sum = 0;
    for (const auto& pipeline : all) sum += checksum(pipeline);
    return sum;
  }

 private:
  static tandem::Schema schema() {
    tandem::Schema schema;
    schema.add<Pipeline>("pipelines").global();
    return schema;
  }

  tandem::test::TempDir folder_;
  std::string file_ = folder_ / "app.db";
  tandem::Storage storage_{schema(), {.database = "sqlite:" + file_}};
  tandem::DocumentStore<Pipeline> store_ = storage_.store<Pipeline>();
  std::unique_ptr<sqlite3, decltype(&sqlite3_close)> database_{nullptr, sqlite3_close};
  std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)> select_{nullptr, sqlite3_finalize};
};

}  // namespace
}  // namespace bench::variants

void bench::add_variants() {
  const auto pipelines = lazy<variants::Pipelines>();
  compare({"Speed", "SQLite: read 1,000 documents with variants", 0.6}, 10, [=] {
    return std::pair<Side, Side>{{[=](std::size_t) { return pipelines->read_with_tandem(); }},
                                 {[=](std::size_t) { return pipelines->read_by_hand(); }}};
  });
}
