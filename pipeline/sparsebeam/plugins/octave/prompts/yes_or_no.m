% Shadows Octave's yes_or_no with an error, since no one is there to answer.
function varargout = yes_or_no(varargin)
  error('yes_or_no waits for someone to type, and a method has no terminal. Remove that call.');
end
