#include "backends/git_documents/file_source.hpp"

#include <algorithm>

#include "backends/git_documents/folder_index.hpp"
#include "documentstore/schema/ids.hpp"
#include "query/access_path.hpp"
#include "query/evaluate.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

// A half-open range of positions in a SortedDocuments.
struct RankRange {
  std::size_t from = 0;
  std::size_t to = 0;
};

// Returns the ranges of an index that a query must scan, in ascending order. They hold every
// matching document, and may hold others too.
std::vector<RankRange> ranges_of(const SortedDocuments& sorted, const AccessPath& access) {
  std::string prefix;
  for (const auto* value : access.equal) append_key(prefix, view_of(*value));
  const auto range_at = [&](const Scalar& value) {
    auto key = prefix;
    append_key(key, view_of(value));
    return RankRange{sorted.first_from(key), sorted.first_past(key)};
  };
  std::vector<RankRange> ranges;
  if (access.list != nullptr) {
    for (const auto& value : access.list->list) ranges.push_back(range_at(value));
    return ranges;
  }
  RankRange range{sorted.first_from(prefix), sorted.first_past(prefix)};
  for (const auto* bound : access.bounds) {
    const auto [from, to] = range_at(bound->right.value);
    if (bound->op == Op::less || bound->op == Op::less_equal) {
      range.to = std::min(range.to, bound->op == Op::less ? from : to);
    } else {
      range.from = std::max(range.from, bound->op == Op::greater_equal ? from : to);
    }
  }
  return {range};
}

// Iterates over the documents in some ranges of an index. When it goes backwards, documents with
// equal keys still come in ascending order of id.
class RankWalker {
 public:
  RankWalker(const SortedDocuments& sorted, const AccessPath& access)
      : sorted_(&sorted),
        ranges_(ranges_of(sorted, access)),
        backwards_(access.walk == AccessPath::Walk::backwards) {
    if (!backwards_) std::ranges::reverse(ranges_);
  }

  const IndexedDocument* next() {
    while (run_.from >= run_.to) {
      if (ranges_.empty()) return nullptr;
      auto& range = ranges_.back();
      run_ = range;
      if (backwards_ && range.from < range.to) {
        run_.from = std::max(range.from, sorted_->first_from(sorted_->key_at(range.to - 1)));
      }
      range.to = run_.from;
      if (range.from >= range.to) ranges_.pop_back();
    }
    return sorted_->at(run_.from++).get();
  }

 private:
  const SortedDocuments* sorted_;
  // The ranges that remain to be visited, with the next one at the back.
  std::vector<RankRange> ranges_;
  bool backwards_;
  RankRange run_;
};

class IndexCursor final : public Cursor {
 public:
  IndexCursor(DocumentFolder& folder, const FolderIndex& index, const Stage& stage,
              const AccessPath& access)
      : folder_(&folder),
        stage_(&stage),
        walker_(access.index ? index.orders[*access.index] : index.orders.back(), access),
        skip_(stage.skip),
        take_(stage.take) {
    if (access.walk == AccessPath::Walk::unordered && take_ != 0) sort_matches();
  }

  bool next() override {
    for (; take_ != 0 && skip_ != 0; --skip_) {
      if (!advance()) take_ = 0;
    }
    if (take_ == 0) return false;
    --take_;
    return advance();
  }
  [[nodiscard]] std::string_view id() const override { return current_->id; }
  std::string_view version() override {
    return record_ ? record_->version : (version_ = current_->blob.hex());
  }
  std::shared_ptr<const Record> record() override {
    if (record_) return record_;
    // The index has only files that can be read, so no message needs more of the name than this.
    const std::string name(text::syntax_for(current_->syntax).extension);
    record_ = folder_->read(current_->id, {name, {current_->blob, FileMode::file}});
    return record_;
  }

 private:
  bool next_match() {
    while ((current_ = walker_.next()) != nullptr) {
      record_ = nullptr;
      if (stage_->filter.is_constant(true) || evaluate(stage_->filter, record()->value.get())) {
        return true;
      }
    }
    return false;
  }

  // Puts all matching documents in a heap by sort key. The heap holds keys and not decoded
  // documents, so sorting needs no more memory than an index does.
  void sort_matches() {
    const auto& order = stage_->order;
    while (next_match()) {
      heap_.emplace_back(order.empty() ? "" : sort_key(order, record()->value.get()), current_);
      heap_.back().first += current_->id;
    }
    std::ranges::make_heap(heap_, std::greater());
  }

  bool advance() {
    if (heap_.empty()) return next_match();
    std::ranges::pop_heap(heap_, std::greater());
    current_ = heap_.back().second;
    record_ = nullptr;
    heap_.pop_back();
    return true;
  }

  DocumentFolder* folder_;
  const Stage* stage_;
  RankWalker walker_;
  std::uint64_t skip_;
  std::uint64_t take_;
  std::vector<std::pair<std::string, const IndexedDocument*>> heap_;
  const IndexedDocument* current_ = nullptr;
  std::shared_ptr<const Record> record_;
  std::string version_;
};

class LookupCursor final : public Cursor {
 public:
  LookupCursor(DocumentFolder& folder, std::span<const std::string_view> ids)
      : folder_(&folder), rest_(ids) {}

  bool next() override {
    for (files_.clear(); files_.empty() && !rest_.empty(); rest_ = rest_.subspan(1)) {
      id_ = rest_.front();
      files_ = folder_->files_of(id_);
    }
    return !files_.empty();
  }
  [[nodiscard]] std::string_view id() const override { return id_; }
  std::string_view version() override { return version_ = DocumentFolder::version_of(files_); }
  std::shared_ptr<const Record> record() override { return folder_->read(id_, files_); }

 private:
  DocumentFolder* folder_;
  std::span<const std::string_view> rest_;
  std::string_view id_;
  std::vector<DocumentFolder::File> files_;
  std::string version_;
};

class FileSource final : public Source {
 public:
  explicit FileSource(DocumentFolder& folder) : folder_(&folder) {}

  std::unique_ptr<Cursor> lookup(std::span<const std::string_view> ids,
                                 Detail /*detail*/) override {
    return std::make_unique<LookupCursor>(*folder_, ids);
  }

  std::unique_ptr<Cursor> open(const Stage& stage, Detail /*detail*/,
                               const OnInvalid& on_invalid) override {
    report_invalid(on_invalid);
    return std::make_unique<IndexCursor>(*folder_, index(), stage,
                                         choose_access_path(folder_->collection(), stage));
  }

  std::uint64_t count(const Stage& stage, const OnInvalid& on_invalid) override {
    report_invalid(on_invalid);
    if (stage.filter.is_constant(true)) {
      return std::min<std::uint64_t>(index().orders.back().size(), stage.take);
    }
    auto access = choose_access_path(folder_->collection(), stage);
    access.walk = AccessPath::Walk::forwards;
    std::uint64_t found = 0;
    for (IndexCursor cursor(*folder_, index(), stage, access); cursor.next();) ++found;
    return found;
  }

  std::string explain(const Stage& stage) override {
    const auto access = choose_access_path(folder_->collection(), stage);
    return concat("Git folder ", folder_->path(), '\n', access.narrows() ? "search" : "scan",
                  " in memory, ",
                  access.walk == AccessPath::Walk::unordered ? "then sort" : "in order",
                  "\nindex: ", index_title(folder_->collection(), access.index), '\n');
  }

  std::vector<std::string> select(std::string_view /*sql*/,
                                  std::span<const Literal> /*parameters*/) override {
    const auto origin = folder_->origin_of({});
    throw UsageError(
        concat(origin.file, origin.place, " is in Git, where there is no SQL; use query()"));
  }

 private:
  const FolderIndex& index() {
    if (!index_) index_ = index_of(*folder_);
    return *index_;
  }

  void report_invalid(const OnInvalid& on_invalid) {
    const auto report = [&](std::string_view id, const auto& read) {
      try {
        read();
      } catch (const InvalidDocument& error) {
        on_invalid(id, error);
      }
    };
    for (const auto& id : index().unreadable_ids) {
      report(id, [&] { return folder_->read(id, folder_->files_of(id)); });
    }
    for (const auto& name : index().misplaced_names) {
      report(name, [&] {
        throw_invalid(folder_->origin_of(name), {},
                      concat("it is in the wrong shard; move it to ", folder_->path(), "/, or to ",
                             shard_of(id_at(name, folder_->format()).value_or("")), "/ there"));
      });
    }
  }

  DocumentFolder* folder_;
  std::shared_ptr<const FolderIndex> index_;
};

}  // namespace

std::unique_ptr<Source> open_files(DocumentFolder& folder) {
  return std::make_unique<FileSource>(folder);
}

}  // namespace tandem::detail
