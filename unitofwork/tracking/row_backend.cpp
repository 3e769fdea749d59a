#include "unitofwork/tracking/row_backend.hpp"

#include "backends/sql/document_table.hpp"
#include "unitofwork/tracking/history_rows.hpp"

namespace tandem::detail {
namespace {

class RowBackend final : public CollectionBackend {
 public:
  RowBackend(Connection& snapshot, const Collection& collection, const ProjectPath& path,
             std::int64_t format)
      : collection_(&collection),
        owner_(owner_of(path)),
        source_(open_rows(snapshot, TransactionKind::snapshot, collection, owner_, format)) {}

  Source& source() override { return *source_; }

  /// Asks for the next stored id, which answers for every new id that sorts before that one.
  bool is_surely_absent(std::string_view id) override {
    if (auto gap = gaps_.upper_bound(id); gap != gaps_.begin()) {
      if (const auto& end = (--gap)->second; !end || id < *end) return true;
    }
    const Stage next{
        .filter = comparison(id_field(*collection_), Op::greater_equal, std::string(id)),
        .take = 1};
    const auto found = source_->open(next, Detail::versions, {});
    const auto end = found->next() ? std::optional<std::string>(found->id()) : std::nullopt;
    if (end == id) return false;
    gaps_.emplace(id, end);
    return true;
  }

  void serialize(Write& write) override {
    if (version_.empty()) version_ = new_row_version();
    write.text = write.document->json();
    write.version = version_;
  }

  void write(Connection& connection, std::span<const Write> writes,
             const Authorship& authorship) override {
    using Action = RowWrite::Action;
    constexpr std::array actions{Action::insert, Action::update, Action::remove};
    std::vector<RowWrite> rows;
    rows.reserve(writes.size());
    for (const auto& write : writes) {
      if (collection_->declared().history) write_history(connection, owner_, write, authorship);
      rows.push_back(
          {actions.at(static_cast<std::size_t>(write.kind)), write.document->id, write.text});
    }
    write_rows(connection, *collection_, owner_, version_, rows);
  }

 private:
  const Collection* collection_;
  std::string owner_;
  std::unique_ptr<Source> source_;
  /// The version of every row that the unit writes here.
  std::string version_;
  /// Ranges of ids with no stored document: from each key up to its value, or to the end.
  std::map<std::string, std::optional<std::string>, std::less<>> gaps_;
};

}  // namespace

std::unique_ptr<CollectionBackend> open_row_backend(Connection& snapshot,
                                                    const Collection& collection,
                                                    const ProjectPath& path, std::int64_t format) {
  return std::make_unique<RowBackend>(snapshot, collection, path, format);
}

}  // namespace tandem::detail
