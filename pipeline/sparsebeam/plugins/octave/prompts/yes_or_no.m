% Stands in front of Octave's own, since no one can answer it.
function varargout = yes_or_no(varargin)
  error('yes_or_no waits for someone to type, and a method has no terminal. Remove that call.');
end
