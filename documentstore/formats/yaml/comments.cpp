#include <iterator>
#include <map>

#include "documentstore/formats/yaml/comment_sites.hpp"
#include "documentstore/formats/yaml/lines.hpp"
#include "documentstore/formats/yaml/syntax.hpp"
#include "documentstore/formats/yaml/writer.hpp"
#include "support/strings.hpp"

// Reads the comments of a YAML file, and writes others in their places.
namespace tandem::detail::text::yaml {
namespace {

// A file with a final line end, which comment_sites() needs, and the sites in it.
struct SitesOfFile {
  explicit SitesOfFile(const Tree& file)
      : source(without_mark(file.source())),
        ended(concat(source, is_line_end(source.back()) ? "" : first_line_end(source))),
        document(ended),
        sites(comment_sites(document, file.root())) {}

  [[nodiscard]] Comments comments_at(const Site& site) const {
    Comments found;
    const auto text = source.substr(0, site.to);
    for (auto at = text.find('#', site.from); at != std::string_view::npos;
         at = text.find('#', line_end(text, at))) {
      found.push_back(comment_at(source, at, line_end(text, at) - at));
    }
    return found;
  }

  std::string_view source;
  std::string ended;
  Document document;
  std::vector<Site> sites;
};

Comments& comments_in(ItemComments& item, Slot::Place place) {
  if (place == Slot::Place::above) return item.above;
  return place == Slot::Place::beside ? item.beside : item.after_key;
}

void append_comments(Comments& all, const Comments& more) {
  all.insert(all.end(), more.begin(), more.end());
}

// A comment that came from JSON may hold characters that YAML refuses, or takes for line ends.
std::string printable_comment(std::string_view text) {
  std::string out;
  while (!text.empty()) {
    const auto character = text.substr(0, first_code_point(text).size);
    out += is_printable(character) ? character : " ";
    text.remove_prefix(character.size());
  }
  return out;
}

class CommentWriter {
 public:
  CommentWriter(const Tree& file, const FileComments& wanted)
      : file_(file), wanted_(wanted), out_(Indentation::of(file_.document)) {
    for (const Site& site : file_.sites) slots_[site.slot].last_site = &site;
    Comments& header = slots_[{}].comments = wanted.header;
    Comments& footer = slots_[{.place = Slot::Place::footer}].comments;
    place(file.root(), header, footer);
    append_comments(footer, wanted.footer);
    // A blank line keeps the header apart from the comments of the first key.
    const auto first = slots_.find({&file.root(), 0, Slot::Place::above});
    if (!header.empty() && first != slots_.end() && !first->second.comments.empty())
      header.back().after = "\n\n";
  }

  std::string run() && {
    std::size_t copied = 0;
    for (const Site& site : file_.sites) {
      out_.put(file_.document.source(copied, site.from));
      if (site.after_block) out_.follows_block(*site.after_block);
      const auto present = file_.comments_at(site);
      const auto comments = take_for(site, present);
      const auto old = file_.document.source(site.from, site.to);
      if (site.column) {
        out_.trivia(comments == present ? std::string(old) : lines(site, comments, present));
      } else {
        out_.put(comments == present ? std::string(old) : end_of_line(comments));
      }
      copied = site.to;
    }
    out_.put(file_.document.source().substr(copied));
    auto text = std::move(out_).finish();
    if (file_.ended.size() != file_.source.size())
      text.resize(previous_line_end(text, text.size()));
    return text;
  }

 private:
  struct Placed {
    const Site* last_site = nullptr;
    Comments comments{};
  };

  Comments& site_or(const Slot& slot, Comments& otherwise) {
    const auto found = slots_.find(slot);
    return found == slots_.end() ? otherwise : found->second.comments;
  }

  // Gives each comment inside a value to a slot that has a site. There is none inside an alias or a
  // collection on one line, so such comments go above the nearest entry that starts a line.
  void place(const Node& container, Comments& outer, Comments& closing) {
    using Place = Slot::Place;
    if (!container.is_container()) return;
    const auto items = wanted_.items_of(container);
    const Index count = container.size;
    append_comments(site_or({&container, count, Place::beside}, outer), items[count].beside);
    for (Index i = 0; i < count; ++i) {
      const Node& node = *items[i].node;
      Comments& above = site_or({&container, i, Place::above}, outer);
      append_comments(above, items[i].above);
      append_comments(site_or({&container, i, Place::after_key}, above), items[i].after_key);
      place(node, above, above);
      append_comments(site_or({&container, i, Place::beside},
                              site_or({&node, node.size, Place::beside}, above)),
                      items[i].beside);
    }
    append_comments(site_or({&container, count, Place::above}, closing), items[count].above);
  }

  // Of a slot's several sites, each keeps those of its comments that are still wanted, and the last
  // gets the rest.
  Comments take_for(const Site& site, const Comments& present) {
    auto& [last_site, wanted] = slots_.at(site.slot);
    if (&site == last_site) return std::move(wanted);
    Comments kept;
    for (const Comment& comment : present) {
      const auto found = std::ranges::find(wanted, comment);
      if (found == wanted.end()) continue;
      wanted.erase(found);
      kept.push_back(comment);
    }
    return kept;
  }

  static std::string end_of_line(const Comments& comments) {
    std::string text;
    for (const Comment& comment : comments) {
      const bool aligned = !comment.before.empty() && !has_line_end(comment.before);
      text += concat(aligned ? comment.before : " ", printable_comment(comment.text));
    }
    return text;
  }

  [[nodiscard]] std::string lines(const Site& site, const Comments& comments,
                                  const Comments& present) const {
    const auto line_end = out_.style().line_end;
    const bool starts_blank = site.from != site.to && Line(file_.ended, site.from).is_blank();
    const bool is_last = site.slot.container == nullptr
                             ? site.slot.place == Slot::Place::footer
                             : site.slot.item == site.slot.container->size;
    const bool is_first = site.slot.container == nullptr ? !is_last : site.slot.item == 0;
    std::string text(starts_blank ? line_end : "");
    for (const Comment& comment : comments) {
      if (text.empty() && !is_first && line_breaks(comment.before) == 2) text += line_end;
      const auto same = std::ranges::find(present, comment);
      if (same == present.end()) {
        text.append(*site.column, ' ');
      } else {
        text += same->before.substr(line_start(same->before, same->before.size()));
      }
      text += concat(printable_comment(comment.text), line_end);
      if (line_breaks(comment.after) == 2 && (!is_last || &comment != &comments.back()))
        text += line_end;
    }
    return text;
  }

  SitesOfFile file_;
  const FileComments& wanted_;
  Writer out_;
  std::map<Slot, Placed> slots_;
};

}  // namespace

FileComments read_comments(const Tree& file) {
  const SitesOfFile found(file);
  FileComments all;
  for (const Site& site : found.sites) {
    const auto comments = found.comments_at(site);
    const auto& [container, item, place] = site.slot;
    if (container == nullptr) {
      append_comments(place == Slot::Place::header ? all.header : all.footer, comments);
    } else if (!comments.empty()) {
      if (!all.containers.contains(container))
        all.containers.emplace(container, all.items_of(*container));
      append_comments(comments_in(all.containers[container][item], place), comments);
    }
  }
  // A blank line before the comments of the first key belongs to the header.
  const auto root = all.containers.find(&file.root());
  if (root != all.containers.end() && !root->second[0].above.empty())
    root->second[0].above[0].before = "\n";
  return all;
}

std::string write_comments(const Tree& file, const FileComments& wanted) {
  const auto mark = file.source().starts_with(utf8_mark) ? utf8_mark : "";
  return concat(mark, CommentWriter(file, wanted).run());
}

}  // namespace tandem::detail::text::yaml
